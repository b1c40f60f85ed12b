"""The board that `--board` names: one of ours, or an amaranth-boards platform class."""

import runpy
from argparse import Namespace
from collections.abc import Iterator
from importlib import import_module
from typing import Any

from amaranth.build import Platform

from blisscam.errors import BlisscamError
from hw.boards.board import Board
from hw.boards.catalogue import BOARDS
from hw.boards.generic import from_platform


class BoardChoices:
    """For argparse: it lists our names, and lets anything through that may be a class."""

    def __init__(self, *, uart: bool = False) -> None:
        self._names = [name for name, board in BOARDS.items() if board.baud or not uart]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __contains__(self, name: object) -> bool:
        return name in self._names or any(mark in str(name) for mark in ".:")


def board_of(arguments: Namespace) -> Board:
    board = BOARDS.get(arguments.board) or _from_class(arguments.board)
    try:
        return board.at(baud) if (baud := vars(arguments).get("baud")) else board
    except ValueError as error:
        raise BlisscamError(str(error)) from None


def _from_class(given: str) -> Board:
    """MODULE:CLASS or FILE.py:CLASS. The class may be left out if there is only one."""
    place, _, name = given.rpartition(":")
    if not (place and name.isidentifier()):
        place, name = given, ""
    try:
        found, name = _names_in(place, name)
        platforms = {
            key: value
            for key, value in found.items()
            if isinstance(value, type) and issubclass(value, Platform) and not key.startswith("_")
            if not getattr(value, "__abstractmethods__", ())
        }
        own = [key for key, value in platforms.items() if value.__module__ == found["__name__"]]
    except Exception as error:  # A user's own file may raise anything.
        raise BlisscamError(
            f"{place} cannot be loaded ({error}); give --board as MODULE:CLASS or FILE.py:CLASS"
        ) from None
    name = name or (own[0] if len(own) == 1 else "")
    if name not in platforms:
        listed = ", ".join(f"{place}:{key}" for key in own or platforms)
        raise BlisscamError(
            f"give --board as one of {listed}" if listed else f"{place} has no platform class"
        )
    try:
        return from_platform(
            name.lower().removesuffix("platform").strip("_") or "board", platforms[name]
        )
    except ValueError as error:
        raise BlisscamError(f"{name} cannot carry the sensor: {error}") from None


def _names_in(place: str, name: str) -> tuple[dict[str, Any], str]:
    if place.endswith(".py"):
        return runpy.run_path(place), name
    if not name and (last := place.rpartition(".")[2])[:1].isupper():
        place, name = place.rpartition(".")[0], last
    return vars(import_module(place)), name
