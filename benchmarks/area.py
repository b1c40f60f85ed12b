"""The area targets, in Debian's OSU 0.18 µm library (the package qflow-tech-osu018)."""

import sys
from pathlib import Path

from blisscam.driver import SHIPPED_PROGRAM
from blisscam.flows.area.blocks import GROUP_ROW, designs
from blisscam.flows.area.chip import paper_chip
from blisscam.flows.area.library import Library
from blisscam.flows.area.survey import survey
from blisscam.flows.energy.constants import read_constants, values
from blisscam.report.terminal import format_table
from golden.config import Config
from golden.systolic.assembler import fitted
from golden.systolic.program import Program

OSU = Path("/usr/share/qflow/tech/osu018/osu018_stdcells.lib")


def main() -> None:
    if not OSU.exists():
        sys.exit("the OSU 0.18 µm library is missing; install the package qflow-tech-osu018")
    library = Library.read(OSU)
    blocks = survey(designs(Config()), library, fpga=False)
    parts = paper_chip(blocks, Config(), library.flip_flop_gates or 0, values(read_constants()))

    def row(name: str, *prefixes: str) -> tuple[object, ...]:
        chosen = [block for label, block in blocks.items() if label.startswith(prefixes)]
        return name, *(
            sum(block[key] for block in chosen)
            for key in ("cells", "gate_equivalents", "memory_bits")
        )

    rows = [
        row("The chip's array, with skew and accumulate", "Chip: NPU array", "Chip: NPU acc"),
        row("The link top's, made for an FPGA", "NPU array", "NPU accumulators"),
        row("A pixel's θ compare and skip", "Pixel: θ"),
        row("A pixel's popcount", "Pixel: popcount"),
        row("A whole pixel by itself, its memory as flip-flops", "Pixel"),
        row("The chip's group of 8 pixels, likewise", GROUP_ROW),
        row("The whole sensor", "Whole sensor"),
        row("The whole chip", "Whole chip"),
    ]
    fit = fitted(Program.load(SHIPPED_PROGRAM), Config())
    blocks = survey(designs(fit), library, fpga=False)
    rows.append(row("The chip with --fit shipped", "Whole chip"))
    print(format_table(("OSU 0.18 µm", "Cells", "Gate equivalents", "Memory bits"), rows))
    areas = [(part["part"], f"{part['mm2']:.3f}") for part in parts[1:]]
    print("", format_table(("Scaled to the paper's node", "mm²"), areas), sep="\n")


if __name__ == "__main__":
    main()
