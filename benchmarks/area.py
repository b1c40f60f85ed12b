"""The area targets, in Debian's OSU 0.18 µm library (the package qflow-tech-osu018)."""

import sys
from pathlib import Path

from blisscam.driver import SHIPPED_PROGRAM
from blisscam.flows.area.blocks import designs
from blisscam.flows.area.library import Library
from blisscam.flows.area.survey import survey
from blisscam.report.terminal import format_table
from golden.config import Config
from golden.systolic.assembler import fitted
from golden.systolic.program import Program

OSU = Path("/usr/share/qflow/tech/osu018/osu018_stdcells.lib")


def main() -> None:
    if not OSU.exists():
        sys.exit("the OSU 0.18 µm library is missing; install the package qflow-tech-osu018")
    blocks = survey(designs(Config()), Library.read(OSU), fpga=False)

    def row(name: str, *prefixes: str) -> tuple[object, ...]:
        chosen = [block for label, block in blocks.items() if label.startswith(prefixes)]
        return name, *(
            sum(block[key] for block in chosen)
            for key in ("cells", "gate_equivalents", "memory_bits")
        )

    rows = [
        row("The chip's array, with skew and accumulate", "Chip: NPU array", "NPU accumulators"),
        row("The link top's, made for an FPGA", "NPU array", "NPU accumulators"),
        row("A pixel's θ compare and skip", "Pixel: θ"),
        row("A pixel's popcount", "Pixel: popcount"),
        row("A whole pixel, its memory as flip-flops", "Pixel"),
        row("The whole sensor", "Whole sensor"),
        row("The whole chip", "Whole chip"),
    ]
    fit = fitted(Program.load(SHIPPED_PROGRAM), Config())
    blocks = survey(designs(fit), Library.read(OSU), fpga=False)
    rows.append(row("The chip with --fit shipped", "Whole chip"))
    print(format_table(("OSU 0.18 µm", "Cells", "Gate equivalents", "Memory bits"), rows))


if __name__ == "__main__":
    main()
