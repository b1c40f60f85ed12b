"""Options of the commands that deal with boards."""

from argparse import ArgumentParser
from typing import Any

from blisscam.cli.options import add_with
from blisscam.engines.board.lookup import BoardChoices
from blisscam.files.arguments import integers, within


def add_board(parser: Any, *, required: bool, uart: bool = False) -> None:
    choices = BoardChoices(uart=uart)
    meaning = f"{', '.join(choices)}, or a platform class as MODULE:CLASS or FILE.py:CLASS"
    parser.add_argument(
        "--board", choices=choices, required=required, metavar="BOARD", help=meaning
    )


def add_baud(parser: Any) -> None:
    meaning = "of the UART (default: the board's own)"
    parser.add_argument("--baud", type=within(9600, 12_000_000), metavar="N", help=meaning)


def add_size(parser: ArgumentParser) -> None:
    meaning = "the sensor's pixels (default: the board's own)"
    parser.add_argument("--size", type=integers("WxH", "x"), metavar="WxH", help=meaning)
    add_with(parser)


def add_connection(parser: Any, *, required: bool = False) -> None:
    add = parser.add_argument
    add_board(parser, required=required)
    add(
        "--port",
        help="its serial or USB port (default: found by USB ID), or `virtual` to simulate it",
    )
    add_baud(parser)
    add(
        "--timeout",
        type=within(0.1, 3600, float),
        metavar="S",
        help="silence that means a fault (2)",
    )
