"""The board that `--board` names: one of ours, or an amaranth-boards platform class."""

import runpy
from collections.abc import Iterator
from importlib import import_module
from typing import Any

from amaranth.build import Platform

from blisscam.engines.board.cameras import find_camera
from blisscam.errors import BlisscamError, reporting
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


def find_board(name: str, baud: int | None = None, camera: str | None = None) -> Board:
    board = BOARDS.get(name) or _from_class(name)
    with reporting(ValueError):
        board = board.with_camera(find_camera(camera)) if camera else board
        return board.at(baud) if baud else board


def _from_class(given: str) -> Board:
    """MODULE:CLASS or FILE.py:CLASS. The class may be left out if there is only one."""
    place, _, name = given.rpartition(":")
    if not (place and name.isidentifier()):
        place, name = given, ""
    remedy = "give --board as MODULE:CLASS or FILE.py:CLASS"
    # A user's own file may raise anything.
    with reporting(Exception, f"{place} cannot be loaded (", f"); {remedy}"):
        found, name = _names_in(place, name)
        platforms = {
            key: value
            for key, value in found.items()
            if isinstance(value, type) and issubclass(value, Platform) and not key.startswith("_")
            if not getattr(value, "__abstractmethods__", ())
        }
        own = [key for key, value in platforms.items() if value.__module__ == found["__name__"]]
    name = name or (own[0] if len(own) == 1 else "")
    if name not in platforms:
        listed = ", ".join(f"{place}:{key}" for key in own or platforms)
        raise BlisscamError(
            f"give --board as one of {listed}" if listed else f"{place} has no platform class"
        )
    short_name = name.lower().removesuffix("platform").strip("_") or "board"
    with reporting(ValueError, f"{name} cannot carry the sensor: "):
        return from_platform(short_name, platforms[name])


def _names_in(place: str, name: str) -> tuple[dict[str, Any], str]:
    if place.endswith(".py"):
        return runpy.run_path(place), name
    if not name and (last := place.rpartition(".")[2])[:1].isupper():
        place, name = place.rpartition(".")[0], last
    return vars(import_module(place)), name
