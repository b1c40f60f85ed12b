"""`blisscam virtual-board`"""

from argparse import ArgumentParser, Namespace
from contextlib import suppress

from blisscam.cli import board_options, options
from blisscam.engines.board.virtual import VirtualBoard
from blisscam.engines.choice import VIRTUAL_TIMEOUT, sized
from blisscam.files.arguments import within
from hw.boards.catalogue import BOARDS


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--board", choices=[name for name, board in BOARDS.items() if board.baud], required=True)
    board_options.add_size(parser)
    add(
        "--baud-error",
        type=within(-20, 20, float),
        default=0,
        metavar="PERCENT",
        help="of the host",
    )
    add(
        "--fault-rate",
        type=within(0, 1, float),
        default=0,
        metavar="P",
        help="of a lost or flipped byte",
    )
    options.add_seed(parser, "the faults")


def main(arguments: Namespace) -> None:
    board = BOARDS[arguments.board]
    config = sized(board, arguments)
    faults = {"baud_error": arguments.baud_error / 100, "fault_rate": arguments.fault_rate}
    with (
        VirtualBoard(board, config, **faults, seed=arguments.seed) as virtual,
        suppress(KeyboardInterrupt),
    ):
        timeout = VIRTUAL_TIMEOUT
        print(
            f"Use --board {board.name} --port {virtual.port} --timeout {timeout:g}. "
            "Ctrl-C unplugs it.",
            flush=True,
        )
        virtual.wait()
