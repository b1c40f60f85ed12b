"""`blisscam asic`

The kit is recognised from the files in `--pdk`. ASAP7, IHP SG13G2 and OSU 0.18 µm need no `--kit`.
The design is exported exactly as `blisscam verilog` exports it, with the same timing constraints.

- `--with-pixels`, `--csi2` and `--gate-clock` apply only to the chip top. Use `--with-pixels` with
  a small `--size`.
- The imager top takes only `--size` and `--pixel-bits` as build options. The events top takes only
  `--size` and `--banks`.
- Writing GDS needs KLayout, which the extra `asic` installs.
- To repeat a stage in your own OpenROAD, run `openroad -exit scripts/place.tcl`, for example, in
  the output folder.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from blisscam.cli import options
from blisscam.cli.top_options import add_banks, build_of_top
from blisscam.errors import BlisscamError, say
from blisscam.files.arguments import within
from blisscam.flows.asic import gds
from blisscam.flows.asic.kit import find_kit
from blisscam.flows.asic.layout import lay_out
from blisscam.flows.export import block_named, export, export_block

TOPS = ("chip", "imager", "events")


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--pdk", type=Path, required=True, metavar="FOLDER", help="the process kit's files")
    meaning = "the output folder; an earlier run in it is resumed"
    add("--out", type=Path, required=True, metavar="DIR", help=meaning)
    add("--kit", type=Path, metavar="FILE", help="the TOML description of your own kit")
    add("--mhz", type=within(1, 10_000, float), metavar="N", help="the clock (default: the kit's)")
    add("--route", action="store_true", help="go on to detailed routing, extraction and GDS")
    meaning = (
        "`chip` (the default), `imager`, `events`, or one block, such as pixel_group or rle_encoder"
    )
    add("--top", "--block", default="chip", metavar="NAME", help=meaning)
    add("--with-pixels", action="store_true", help="include the pixels' digital logic")
    add("--csi2", action="store_true", help="send packets in CSI-2's packet layer")
    add("--gate-clock", action="store_true", help="stop the clocks of idle blocks")
    add_banks(parser)
    options.add_with(parser)
    options.add_build(parser)


def _export(arguments: Namespace, out: Path) -> Path:
    name = arguments.top.removeprefix("ip_")
    build = build_of_top(arguments)
    of_chip = {key: getattr(arguments, key) for key in ("with_pixels", "csi2", "gate_clock")}
    if arguments.top in TOPS:
        return export(**build, out=out, top=name, **of_chip).with_suffix(".v")
    block_named(name, build["config"], *TOPS)
    if any(of_chip.values()):
        raise BlisscamError("--with-pixels, --csi2 and --gate-clock are the chip's; leave them out")
    return export_block(build["config"], name, out)


def main(arguments: Namespace) -> None:
    kit, out = find_kit(arguments.pdk, arguments.kit), arguments.out
    kit.require(kit.names(route=arguments.route))
    if arguments.route and kit.gds:
        gds.require_klayout()
    say("export")
    verilog = _export(arguments, out / "verilog")
    report = lay_out(verilog, kit, out, arguments.mhz or kit.mhz, route=arguments.route)
    print(f"\n{report.screen}\nReport: {out / 'report.html'}")
    if report.faults:
        raise BlisscamError(f"the layout is written, but {'; and '.join(report.faults)}")
