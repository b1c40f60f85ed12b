"""Options of the commands that deal with boards."""

from argparse import ArgumentParser
from typing import Any

from blisscam.cli.options import add_with
from blisscam.files.arguments import integers, within
from hw.boards.catalogue import BOARDS


def add_size(parser: ArgumentParser) -> None:
    meaning = "the sensor's pixels (default: the most that the board holds)"
    parser.add_argument("--size", type=integers("WxH", "x"), metavar="WxH", help=meaning)
    add_with(parser)


def add_connection(parser: Any, *, required: bool = False) -> None:
    add = parser.add_argument
    add("--board", choices=BOARDS, required=required, help="the FPGA board to use")
    add("--port", help="its serial port (default: found by USB ID), or `virtual` to simulate it")
    add(
        "--timeout",
        type=within(0.1, 3600, float),
        metavar="S",
        help="silence that means a fault (2)",
    )
