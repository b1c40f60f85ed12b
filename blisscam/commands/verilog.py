"""`blisscam verilog`"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from blisscam.commands import options
from blisscam.flows import verilog


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    options.add_build(parser)


def main(arguments: Namespace) -> None:
    print(f"Verilog: {verilog.export(options.build_of(arguments), arguments.out)}")
