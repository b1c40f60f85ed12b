"""Array size, pixel bits and budget against area, cycles and error."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from blisscam.driver import SHIPPED_PROGRAM, Driver
from blisscam.engines.checked import CheckedEngine
from blisscam.engines.rtl import RtlEngine
from blisscam.flows import tools
from blisscam.flows.area.blocks import designs
from blisscam.flows.area.gates import count_blocks
from blisscam.flows.area.library import Library
from blisscam.learning.studies.catalogue import measure
from blisscam.learning.studies.trial import Variant
from blisscam.loop import Loop, Settings
from blisscam.tracking.learned import LearnedTracker
from blisscam.video.sources import open_clip
from golden.config import Config
from golden.systolic.program import Program

FRAMES = 30
SAME_ERROR, SAME_REDUCTION = 0.01, 0.05
"""In degrees and as a share. A few subjects cannot tell smaller differences from chance."""


@dataclass(frozen=True)
class Point:
    array_size: int
    pixel_bits: int
    budget: float
    gate_equivalents: int
    memory_bits: int
    cycles: int
    """From the end of a frame until its last pixel is coded."""
    pixel_reduction: float
    error: float
    """Degrees, the mean of both axes."""

    def beats(self, other: "Point") -> bool:
        """No worse in area, cycles, error or reduction, and better in one."""
        gains = np.array(
            [
                other.gate_equivalents - self.gate_equivalents,
                other.cycles - self.cycles,
                other.error - self.error,
                np.log(self.pixel_reduction / other.pixel_reduction),
            ]
        )
        noise = np.array([0, 0, SAME_ERROR, SAME_REDUCTION])
        return bool((gains >= -noise).all() and (gains > noise).any())


def _cycles(config: Config, budget: float) -> int:
    """Of the demo's second frame, the first that the network sees."""
    with CheckedEngine(RtlEngine(config)) as engine:
        loop = Loop(Driver(engine), LearnedTracker(), Settings(budget=budget))
        loop.driver.load(Program.load(SHIPPED_PROGRAM))
        *_, last = (loop.step(frame.image) for frame in open_clip("demo", frames=2).frames)
    return sum(last.cycles.values()) - last.cycles["cycles_capture"]


def _build(budgets: Sequence[float], config: Config) -> list[dict[str, Any]]:
    parts = count_blocks(designs(config)[0], Library.generic()).values()
    area = {
        "gate_equivalents": round(sum(p.area for p in parts)),
        "memory_bits": sum(p.memory_bits for p in parts),
    }
    return [
        area | {"cycles": tools.remembered("cycles", (config, b), partial(_cycles, config, b))}
        for b in budgets
    ]


def sweep(
    sizes: Sequence[int], depths: Sequence[int], budgets: Sequence[float], subjects: int, jobs: int
) -> list[Point]:
    """The array's size changes no result, so each error is measured once for all sizes."""
    configs = [
        replace(Config(), array_size=size, pixel_bits=bits) for size, bits in product(sizes, depths)
    ]
    with ThreadPoolExecutor(jobs) as pool:
        built = list(pool.map(partial(_build, budgets), configs))

    def accuracy(bits: int, budget: float) -> dict[str, Any]:
        variant = Variant(settings=Settings(budget=budget), pixel_bits=bits)
        return asdict(measure([variant], range(subjects), FRAMES, jobs)[variant])

    points = []
    for config, rows in zip(configs, built, strict=True):
        for budget, row in zip(budgets, rows, strict=True):
            key = config.pixel_bits, budget
            found = tools.remembered("accuracy", (*key, subjects), partial(accuracy, *key))
            row |= {
                "pixel_reduction": found["pixel_reduction"],
                "error": (found["error_h"] + found["error_v"]) / 2,
            }
            points.append(Point(config.array_size, *key, **row))
    return points
