"""The area and cycles that a change is compared with. `make baseline` writes them again."""

import json
from pathlib import Path

import numpy as np

from blisscam.driver import SHIPPED_PROGRAM, Driver
from blisscam.engines.rtl import RtlEngine
from blisscam.flows.area.blocks import designs
from blisscam.flows.area.library import Library
from blisscam.flows.area.survey import survey
from golden.config import Config
from golden.systolic.program import Program

BASELINE = Path(__file__).with_suffix(".json")


def measure() -> dict[str, int]:
    figures = {
        f"{label}: {name}": block[name]
        for label, block in survey(designs(Config()), Library.generic(), fpga=False).items()
        for name in ("gate_equivalents", "memory_bits")
        if block[name]
    }
    with RtlEngine(Config()) as engine:
        driver = Driver(engine)
        driver.load(Program.load(SHIPPED_PROGRAM))
        driver.feed_back(np.pad(np.full((5, 5), 127, np.int8), ((10, 10), (17, 18))))
        driver.capture(np.full((400, 640), 100, np.uint8))
        return figures | driver.cycles()


if __name__ == "__main__":
    BASELINE.write_text(
        json.dumps(measure(), indent=2, ensure_ascii=False) + "\n", encoding="utf-8"
    )
