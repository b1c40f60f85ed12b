"""Options of the commands that deal with boards."""

from argparse import ArgumentParser
from dataclasses import replace
from typing import Any

from blisscam.cli.options import add_with
from blisscam.engines.board.cameras import SHIPPED
from blisscam.engines.board.lookup import BoardChoices, find_board
from blisscam.engines.choice import Build
from blisscam.errors import BlisscamError
from blisscam.files.arguments import integers, within
from golden.config import Config
from hw.boards.board import Board


def add_board(parser: Any, *, required: bool, uart: bool = False) -> None:
    choices = BoardChoices(uart=uart)
    meaning = f"{', '.join(choices)}, or a platform class as MODULE:CLASS or FILE.py:CLASS"
    parser.add_argument(
        "--board", choices=choices, required=required, metavar="BOARD", help=meaning
    )


def add_baud(parser: Any) -> None:
    meaning = "the UART's baud rate (default: the board's own)"
    parser.add_argument("--baud", type=within(9600, 12_000_000), metavar="N", help=meaning)


def add_size(parser: ArgumentParser) -> None:
    meaning = "the sensor's size in pixels (default: the board's own)"
    parser.add_argument("--size", type=integers("WxH", "x"), metavar="WxH", help=meaning)
    add_with(parser)


def add_camera(parser: ArgumentParser) -> None:
    add, meaning = parser.add_argument, "take frames from a camera on the board's pins"
    add("--camera", metavar="NAME", help=f"{meaning}: {', '.join(SHIPPED)}, or a table's file")
    add("--standalone", action="store_true", help="with --camera: send positions, with no host")


def board_and_build(
    name: str, build: Build, baud: int | None, camera: str | None, standalone: bool
) -> tuple[Board, Config]:
    board = find_board(name, baud, camera)
    if not standalone:
        return board, build.config_on(board)
    if not camera:
        raise BlisscamError("a board that stands alone needs a camera; add CAMERA= or --camera")
    if board.part.family == "ice40":
        raise BlisscamError(
            f"the {board.name} has no RAM left for a program in its bitstream; take a ulx3s"
        )
    # The mode's host code is slow to load.
    from blisscam.loop.boot import boot_commands
    from blisscam.modes.centroid.standalone import stand_alone

    config = replace(build, built=(*build.built, "centroid")).config_on(board)
    return replace(board, boot=boot_commands(config, stand_alone)), config


def add_connection(parser: Any, *, required: bool = False) -> None:
    add = parser.add_argument
    add_board(parser, required=required)
    add(
        "--port",
        help="the board's port (default: found by USB ID), or `virtual` to simulate the board",
    )
    add_baud(parser)
    add(
        "--timeout",
        type=within(0.1, 3600, float),
        metavar="S",
        help="the seconds of silence that count as a fault (default: 2)",
    )
