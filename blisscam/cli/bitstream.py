"""`blisscam bitstream`"""

import json
import shutil
from argparse import ArgumentParser, Namespace
from pathlib import Path

from blisscam.cli.board_options import add_baud, add_board, add_size
from blisscam.engines.board.lookup import find_board
from blisscam.engines.choice import Build
from blisscam.errors import BlisscamError, say
from blisscam.files import read_whole, replacing
from blisscam.flows import fpga
from blisscam.report.terminal import format_table
from golden.config import OPTIONS, Config
from hw.boards.board import LIVE_RATE, Board


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add_board(parser, required=True)
    add("--out", type=Path, required=True, metavar="DIR", help="for BOARD.bit and BOARD.json")
    add_size(parser)
    add_baud(parser)
    add("--keep", action="store_true", help="take the options not given from the last build in DIR")


def _kept(build: Build, baud: int | None, report: Path) -> tuple[Build, int | None]:
    """With what is not given taken from the report of the last build."""
    try:
        facts = json.loads(read_whole(report))
        config = facts["config"]
        size = build.size or (int(config["width"]), int(config["height"]))
        built = build.built or [name for name in (*OPTIONS, "delta") if config.get(name)]
        return Build(size, built), baud or int(facts.get("baud") or 0)
    except (ValueError, KeyError, TypeError, AttributeError):
        raise BlisscamError(f"{report} is damaged; run `make bitstream` again") from None


def _choices(board: Board, config: Config) -> str:
    built = "".join(f", {name}" for name in [*config.options, *["delta"] * config.delta])
    link = f"{board.baud:,} baud" if board.baud else "USB"
    most = board.bytes_per_second / (config.pixels + config.cells)
    limit = f" The link limits it to {most:.1f} frames/s; a smaller SIZE is faster."
    return (
        f"For the {board.part.name}: {config.width}x{config.height} pixels, an array of "
        f"{config.array_size}x{config.array_size}, {config.weight_bytes:,} bytes of weights and "
        f"{config.activation_bytes:,} of activations{built}, over {link}."
    ) + limit * (most < LIVE_RATE)


def main(arguments: Namespace) -> None:
    build, baud = Build(arguments.size, arguments.built), arguments.baud
    out = arguments.out / f"{find_board(arguments.board, baud).name}.bit"
    if arguments.keep and out.with_suffix(".json").exists():
        build, baud = _kept(build, baud, out.with_suffix(".json"))
    board = find_board(arguments.board, baud)
    config = build.config_on(board)
    print(_choices(board, config), flush=True)
    routed = fpga.bitstream(board, config)
    rows: list[tuple[object, ...]] = [(name, *pair) for name, pair in routed.resources.items()]
    for name, (reached, needed) in routed.clocks.items():
        rows.append((f"{name} clock, MHz", f"{needed:.1f}", f"{reached:.1f}"))
    for name, (ns, most) in routed.pins.items():
        rows.append((f"{name}, ns", f"{ns:.1f}", f"{most:.1f}"))
    header = f"{board.name}, {config.width}x{config.height}", "Needed", "Available"
    print(format_table(header, rows))
    if not routed.clocks_met:
        raise BlisscamError(
            f"timing is not met; the slowest paths are in {routed.folder / 'nextpnr.log'}"
        )
    if not routed.met:
        say("Warning: with the pad delays that we assume, the ULPI pins may be too slow.")
    with replacing(out) as draft, replacing(out.with_suffix(".json")) as report:
        shutil.copyfile(routed.folder / "top.bit", draft)
        facts = {"config": vars(config), "resources": routed.resources, "clocks_mhz": routed.clocks}
        facts |= {"baud": board.baud}  # type: ignore[dict-item]
        report.write_text(json.dumps({"format_version": 1} | facts, indent=2) + "\n")
    print(f"Bitstream: {out}")
