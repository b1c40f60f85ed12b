"""Options of the commands that deal with boards."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from blisscam.board.engine import BoardEngine
from blisscam.board.transports import SerialTransport, Transport, UsbTransport
from blisscam.board.virtual import VirtualBoard
from blisscam.commands.options import add_with, changed, integers, within
from blisscam.errors import BlisscamError
from golden.config import Config
from hw.boards.board import Board
from hw.boards.catalogue import BOARDS

VIRTUAL_TIMEOUT = 10.0


def add_size(parser: ArgumentParser) -> None:
    meaning = "the sensor's pixels (default: the most that the board holds)"
    parser.add_argument("--size", type=integers("WxH", "x"), metavar="WxH", help=meaning)
    add_with(parser)


def sized(board: Board, arguments: Namespace) -> Config:
    width, height = arguments.size or (board.config.width, board.config.height)
    if width * height > board.config.pixels:
        raise BlisscamError(
            f"the {board.name} holds {board.config.pixels:,} pixels; give a smaller --size"
        )
    return changed(board.config, arguments, width=width, height=height)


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


@contextmanager
def connected(arguments: Namespace) -> Iterator[BoardEngine]:
    board, port, timeout = BOARDS[arguments.board], arguments.port, arguments.timeout
    with ExitStack() as stack:
        if port == "virtual":
            port = stack.enter_context(VirtualBoard(board, sized(board, arguments))).port
            timeout = timeout or VIRTUAL_TIMEOUT
        elif arguments.size:
            raise BlisscamError(
                "a board's size is set by `make bitstream SIZE=WxH`; leave --size out"
            )
        if port and not board.baud:
            raise BlisscamError(f"the {board.name} is found on USB by itself; leave --port out")
        transport: Transport = SerialTransport(board, port) if board.baud else UsbTransport(board)
        yield stack.enter_context(BoardEngine(transport, timeout or 2.0))
