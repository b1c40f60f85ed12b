"""`blisscam verilog`"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from blisscam.cli import options
from blisscam.engines.choice import build_of
from blisscam.flows.export import export


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument("--csi2", action="store_true", help="send packets in CSI-2's packet layer")
    parser.add_argument("--gate-clock", action="store_true", help="stop the idle NPU's clock")
    options.add_with(parser)
    options.add_build(parser)


def main(arguments: Namespace) -> None:
    file_list = export(
        build_of(arguments),
        arguments.out,
        csi2=arguments.csi2,
        gate_clock=arguments.gate_clock,
    )
    print(f"The top is {file_list.with_suffix('.v')}; {file_list} lists it and each block.")
