"""`blisscam program`"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from blisscam.cli.board_options import add_board
from blisscam.engines.board.loading import load
from blisscam.engines.board.lookup import find_board


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("bitstream", type=Path, metavar="FILE.bit", help="or the folder that holds BOARD.bit")
    add_board(parser, required=True)
    add("--flash", action="store_true", help="write the flash, so that it outlasts a power cut")
    add("--cable", metavar="NAME", help="openFPGALoader's name for a cable other than the board's")
    add("--pins", metavar="TDI:TDO:TCK:TMS", help="of a bit-banged cable, such as ft231X")
    add("--serial", metavar="NUMBER", help="of the FTDI chip, if several boards are plugged in")


def main(arguments: Namespace) -> None:
    board, path = find_board(arguments.board), arguments.bitstream
    path = path / f"{board.name}.bit" if path.is_dir() else path
    cable = {"cable": arguments.cable, "pins": arguments.pins, "serial": arguments.serial}
    load(board, path, flash=arguments.flash, **cable)
    print(f"Loaded. Next: blisscam selftest --board {arguments.board}")
