"""`blisscam verilog`"""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path

from blisscam.cli import options
from blisscam.errors import BlisscamError
from blisscam.flows.export import TOPS, export


def _identifier(text: str) -> str:
    if text and not re.fullmatch(r"[A-Za-z]\w*", text, re.A):
        raise ArgumentTypeError(f"{text!r} must be a letter, then letters, digits and underscores")
    return text


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    meaning = "fed by commands, round a pixel array, fed by video, or the host's end"
    parser.add_argument("--top", choices=TOPS, default="link", help=f"{meaning} (default link)")
    parser.add_argument("--csi2", action="store_true", help="send packets in CSI-2's packet layer")
    parser.add_argument("--gate-clock", action="store_true", help="stop the clocks of idle blocks")
    meaning = "put NAME_ before every module, file and macro, so that builds can share a design"
    parser.add_argument("--prefix", type=_identifier, default="", metavar="NAME", help=meaning)
    options.add_with(parser)
    options.add_build(parser)


def main(arguments: Namespace) -> None:
    modes = set(arguments.built) - {"delta"}
    if arguments.top == "receiver" and (arguments.csi2 or arguments.gate_clock or modes):
        raise BlisscamError(
            "the receiver takes plain frame packets; leave the sensor's options out"
        )
    if arguments.top == "camera" and (arguments.csi2 or modes & {"coded", "riscv"}):
        raise BlisscamError("the camera top has no CSI-2 and no coded exposure; leave them out")
    file_list = export(
        options.build_of(arguments).config(chip=arguments.top == "chip"),
        arguments.out,
        csi2=arguments.csi2,
        gate_clock=arguments.gate_clock,
        top=arguments.top,
        prefix=arguments.prefix,
    )
    print(f"The top is {file_list.with_suffix('.v')}; {file_list} lists it and each block.")
