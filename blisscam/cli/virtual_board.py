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
    for flag, low, high, unit, meaning in (
        ("--baud-error", -20, 20, "PERCENT", "of the host"),
        ("--fault-rate", 0, 1, "P", "of a lost or flipped byte"),
        ("--stall", 0, 10, "S", "of the host, once every 16 KiB"),
    ):
        add(flag, type=within(low, high, float), default=0, metavar=unit, help=meaning)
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
