"""`blisscam program`

The iCEBreaker, iCESugar and OrangeCrab are always loaded into flash, which replaces the design
that the board came with. The ECPIX-5 and ULX3S are loaded into SRAM unless you give `--flash`.

A bitstream in SRAM is lost when the power goes. A ULX3S takes its power from its only cable, so it
recovers from a pulled cable only if it was loaded with `--flash`.

The iCESugar needs `icesprog`, and all other boards need openFPGALoader.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from blisscam.cli.board_options import add_board
from blisscam.engines.board.loading import load
from blisscam.engines.board.lookup import find_board


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("bitstream", type=Path, metavar="FILE.bit", help="the bitstream, or its folder")
    add_board(parser, required=True)
    add("--flash", action="store_true", help="write the flash, which survives a power cut")
    add("--cable", metavar="NAME", help="openFPGALoader's name for a cable other than the board's")
    add("--pins", metavar="TDI:TDO:TCK:TMS", help="the pins of a bit-banged cable, such as ft231X")
    add("--serial", metavar="NUMBER", help="an FTDI serial number, to choose among several boards")


def main(arguments: Namespace) -> None:
    board, path = find_board(arguments.board), arguments.bitstream
    path = path / f"{board.name}.bit" if path.is_dir() else path
    cable = {"cable": arguments.cable, "pins": arguments.pins, "serial": arguments.serial}
    load(board, path, flash=arguments.flash, **cable)
    print(f"Loaded. Next: blisscam selftest --board {arguments.board}")
