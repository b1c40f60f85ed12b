"""`blisscam verilog`

Each top's files have their own names, so several tops can share a folder. The imager top takes only
`--size` and `--pixel-bits` as build options. The events top takes only `--size` and `--banks`.

- No RAM needs initial contents.
- In the SystemRDL file, a register's address is four times its number.
- The SDC files constrain the clocks and every port. They also cover SPI's clock crossing and the
  pixels' gated clocks, where a top has those.
- The FuseSoC core has the targets `lint` and `sim`. Its target `synth` lists the Verilog and the
  SDC for your own tool.
- With the waivers in `blisscam.vlt`, every file passes `verilator --lint-only -Wall`. An old
  Verilator, such as 5.006, rejects the waivers, so the `sim` target does not use them.

`--gate-clock` stops the clocks of the event pooling, the NPU and the readout while they are idle.
In the chip top it stops nearly all clocks. The outputs do not change. Use it for chips and
simulators, but not for FPGAs.

`--csi2` sends each packet as one MIPI CSI-2 frame: a Frame Start, long packets of 256 bytes with
data type 0x30, and a Frame End. They have ECC and CRC. `tx_tlast` ends each CSI-2 packet, and
`tx_tvalid` never drops inside one. Joined together, the payloads are the usual byte stream, padded
with zeros. There is no PHY.

Most CSI-2 receivers, such as the Raspberry Pi's and Xilinx's, need pictures of a fixed size. With
`--csi2-raw8 256x128`, each frame has 128 lines of 256 bytes with data type RAW8 (0x2A), padded with
zeros. Choose a size that holds your largest packet, because a longer packet continues in the next
frame. No real receiver has been tried.
"""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path

from blisscam.cli import options
from blisscam.cli.top_options import add_banks, build_of_top
from blisscam.errors import BlisscamError, reporting
from blisscam.files.arguments import integers
from blisscam.flows.export import TOPS, export
from blisscam.flows.ip.blanking import blanking_note
from blisscam.flows.ip.project import program_for
from hw.link.csi2 import require_picture


def _identifier(text: str) -> str:
    if text and not re.fullmatch(r"[A-Za-z]\w*", text, re.A):
        raise ArgumentTypeError(f"{text!r} must be a letter, then letters, digits and underscores")
    return text


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the output folder")
    meaning = "the eye tracker, fed by commands (link), a pixel array (chip) or video (camera); "
    meaning += "its packet decoder (receiver); a conventional sensor (imager); or an event sensor"
    parser.add_argument("--top", choices=TOPS, default="link", help=f"{meaning} (default link)")
    parser.add_argument("--csi2", action="store_true", help="send packets in CSI-2's packet layer")
    meaning = "as --csi2, but each frame is a RAW8 picture of this size, as most receivers need"
    parser.add_argument("--csi2-raw8", type=integers("WxH", "x"), metavar="WxH", help=meaning)
    meaning = "with --top chip, include the pixels' digital logic"
    parser.add_argument("--with-pixels", action="store_true", help=meaning)
    parser.add_argument("--gate-clock", action="store_true", help="stop the clocks of idle blocks")
    meaning = "put NAME_ before every module, file and macro, so that builds can share a design"
    parser.add_argument("--prefix", type=_identifier, default="", metavar="NAME", help=meaning)
    add_banks(parser)
    options.add_with(parser)
    options.add_build(parser)


def main(arguments: Namespace) -> None:
    modes, csi2 = (
        set(arguments.built) - {"delta", "stamps"},
        arguments.csi2 or bool(arguments.csi2_raw8),
    )
    if arguments.with_pixels and arguments.top != "chip":
        raise BlisscamError("only the chip has pixels; add --top chip, or leave --with-pixels out")
    if raw8 := arguments.csi2_raw8:
        with reporting(ValueError, "--csi2-raw8: "):
            require_picture(*raw8)
    if arguments.top == "receiver" and (csi2 or arguments.gate_clock or modes):
        raise BlisscamError(
            "the receiver takes plain frame packets; leave the sensor's options out"
        )
    if arguments.top == "camera" and (csi2 or modes & {"coded", "riscv"}):
        raise BlisscamError("the camera top has no CSI-2 and no coded exposure; leave them out")
    build = build_of_top(arguments)
    program = None if arguments.fit in (None, "", "shipped") else Path(arguments.fit)
    file_list = export(
        **build,
        out=arguments.out,
        csi2=csi2,
        raw8=raw8,
        with_pixels=arguments.with_pixels,
        gate_clock=arguments.gate_clock,
        top=arguments.top,
        prefix=arguments.prefix,
        program=program,
    )
    print(f"The top is {file_list.with_suffix('.v')}; {file_list} lists it and each block.")
    if arguments.top == "camera":
        print(blanking_note(build["config"], program_for(build["config"], program)))
