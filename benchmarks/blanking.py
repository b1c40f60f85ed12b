"""The shortest blanking between frames with which the 640x400 camera top loses none."""

import tempfile
from pathlib import Path

from blisscam.files import SHIPPED_PROGRAM
from blisscam.flows import tools, verilator
from blisscam.flows.export import export
from blisscam.report.terminal import format_table
from golden.camera import safe_blanking
from golden.config import Config
from golden.systolic.program import Program

CONFIG = Config(pixel_bits=8)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source = export(CONFIG, folder, top="camera", gate_clock=True).with_suffix(".v")
        built = verilator.build(
            source,
            source.stem,
            Path(__file__).with_suffix(".cpp"),
            folder,
            beside=list(folder.glob("*.h")),
            compiler_flags=["-O1"],
        )
        lines = tools.run("blanking", [built], folder).splitlines()
    program, rows = Program.load(SHIPPED_PROGRAM), []
    for label, line in zip(("The whole frame", "Predicted"), lines, strict=True):
        area, cycles = map(int, line.split())
        rows.append((label, area, cycles, safe_blanking(CONFIG, program, area)))
    print(format_table(("ROI", "Pixels", "Shortest blanking, cycles", "safe_blanking"), rows))


if __name__ == "__main__":
    main()
