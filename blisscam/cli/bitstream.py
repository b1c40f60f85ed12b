"""`blisscam bitstream`"""

import json
import shutil
from argparse import ArgumentParser, Namespace
from pathlib import Path

from blisscam.cli.board_options import add_size
from blisscam.engines.choice import sized
from blisscam.errors import BlisscamError
from blisscam.files import replacing
from blisscam.flows import fpga
from blisscam.report.terminal import format_table
from hw.boards.catalogue import BOARDS


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--board", choices=BOARDS, required=True)
    add("--out", type=Path, required=True, metavar="DIR", help="for BOARD.bit and BOARD.json")
    add_size(parser)


def main(arguments: Namespace) -> None:
    board = BOARDS[arguments.board]
    config = sized(board, arguments)
    routed = fpga.bitstream(board, config)
    rows: list[tuple[object, ...]] = [
        (name, used, available) for name, (used, available) in routed.resources.items()
    ]
    rows += [
        (f"{name} clock, MHz", f"{needed:.1f}", f"{reached:.1f}")
        for name, (reached, needed) in routed.clocks.items()
    ]
    print(
        format_table((f"{board.name}, {config.width}x{config.height}", "Needed", "Available"), rows)
    )
    if not routed.met:
        raise BlisscamError(
            f"timing is not met; the slowest paths are in {routed.folder / 'nextpnr.log'}"
        )
    out = arguments.out / f"{board.name}.bit"
    with replacing(out) as draft, replacing(out.with_suffix(".json")) as report:
        shutil.copyfile(routed.folder / "top.bit", draft)
        facts = {"config": vars(config), "resources": routed.resources, "clocks_mhz": routed.clocks}
        report.write_text(json.dumps({"format_version": 1} | facts, indent=2) + "\n")
    print(f"Bitstream: {out}")
