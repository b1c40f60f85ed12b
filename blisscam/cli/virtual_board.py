"""`blisscam virtual-board`"""

from argparse import ArgumentParser, Namespace
from contextlib import suppress

from blisscam.cli import board_options, options
from blisscam.engines.board.lookup import find_board
from blisscam.engines.board.virtual import VirtualBoard
from blisscam.engines.choice import VIRTUAL_TIMEOUT
from blisscam.files.arguments import within


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    board_options.add_board(parser, required=True, uart=True)
    board_options.add_baud(parser)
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
    add(
        "--stall",
        type=within(0, 10, float),
        default=0,
        metavar="S",
        help="of the host, once every 16 KiB",
    )
    options.add_seed(parser, "the faults")


def main(arguments: Namespace) -> None:
    board = find_board(arguments.board, arguments.baud)
    config = options.build_of(arguments).config_on(board)
    faults = {"baud_error": arguments.baud_error / 100, "fault_rate": arguments.fault_rate}
    with (
        VirtualBoard(
            board, config, **faults, stall=arguments.stall, seed=arguments.seed
        ) as virtual,
        suppress(KeyboardInterrupt),
    ):
        timeout, baud = VIRTUAL_TIMEOUT, f" --baud {board.baud}" * bool(arguments.baud)
        print(
            f"Use --board {arguments.board}{baud} --port {virtual.port} --timeout {timeout:g}. "
            "Ctrl-C unplugs it.",
            flush=True,
        )
        virtual.wait()
