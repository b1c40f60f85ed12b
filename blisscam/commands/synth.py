"""`blisscam synth`"""

import json
from argparse import ArgumentParser, Namespace
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from blisscam.commands import options
from blisscam.files import replacing
from blisscam.flows.tools import say
from blisscam.synthesis.blocks import designs
from blisscam.synthesis.gates import Count, count_blocks
from blisscam.synthesis.library import Library
from blisscam.table import format_table


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument("--liberty", type=Path, metavar="FILE", help="a standard-cell library")
    options.add_build(parser)


def main(arguments: Namespace) -> None:
    config = options.build_of(arguments)
    library = Library.read(arguments.liberty) if arguments.liberty else Library.generic()
    arguments.out.mkdir(parents=True, exist_ok=True)
    say("Synthesising. What has not changed since the last time is reused.")
    with ThreadPoolExecutor(2) as pool:
        sensor, *apart = pool.map(
            lambda d: count_blocks(d.name, d.make, config, library, d.parts), designs(config)
        )
    parts = sensor.values()
    sums = {
        k: sum(vars(c)[k] for c in parts) for k in ("cells", "flip_flops", "memory_bits", "area")
    }
    blocks = sensor | {"Whole sensor": Count(**sums, depth=max(c.depth for c in parts))}
    for counts in apart:
        blocks |= counts

    nand = library.nand_area
    rows = [
        (
            name,
            c.cells,
            c.flip_flops,
            round(c.area),
            round(c.area / nand) if nand else "",
            c.memory_bits,
        )
        for name, c in blocks.items()
    ]
    print(format_table(("Block", "Cells", "Flip-flops", "Area", "Gate eq.", "Memory bits"), rows))
    report = {"format_version": 1, "library": library.name, "config": vars(config)}
    with replacing(arguments.out / "report.json") as draft:
        draft.write_text(
            json.dumps(report | {"blocks": {k: vars(c) for k, c in blocks.items()}}, indent=2)
        )
    print(f"Report: {arguments.out / 'report.json'}")
