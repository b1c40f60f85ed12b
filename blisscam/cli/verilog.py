"""`blisscam verilog`"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from blisscam.cli import options
from blisscam.engines.choice import build_of, changed
from blisscam.errors import BlisscamError
from blisscam.flows.export import TOPS, export


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    meaning = "the sensor fed by commands, the chip round a pixel array, or the host's end"
    parser.add_argument("--top", choices=TOPS, default="link", help=f"{meaning} (default link)")
    parser.add_argument("--csi2", action="store_true", help="send packets in CSI-2's packet layer")
    parser.add_argument("--gate-clock", action="store_true", help="stop the idle NPU's clock")
    options.add_with(parser)
    options.add_build(parser)


def main(arguments: Namespace) -> None:
    modes = set(arguments.built) - {"delta"}
    if arguments.top == "receiver" and (arguments.csi2 or arguments.gate_clock or modes):
        raise BlisscamError(
            "the receiver takes plain frame packets; leave the sensor's options out"
        )
    file_list = export(
        changed(build_of(arguments), arguments, chip=arguments.top == "chip"),
        arguments.out,
        csi2=arguments.csi2,
        gate_clock=arguments.gate_clock,
        top=arguments.top,
    )
    print(f"The top is {file_list.with_suffix('.v')}; {file_list} lists it and each block.")
