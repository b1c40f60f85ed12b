"""The real clips that a benchmark is given, and the loop that it takes them round.

Its argument is a folder that has a subfolder for each clip, with eye.mp4 and pupil.csv in it.
Without one, the synthetic eye stands in, and there is no hit rate.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from blisscam.driver import SHIPPED_PROGRAM, Driver
from blisscam.engines.base import GoldenEngine
from blisscam.learning.studies.reference import Reference, read_reference
from blisscam.loop import Loop, Settings
from blisscam.tracking.learned import LearnedTracker
from blisscam.video.clip import Frame
from blisscam.video.sources import open_clip
from golden.config import Config
from golden.systolic.program import Program

CROPS = {"binocular": np.s_[:192, :192]}


@dataclass(frozen=True)
class Clip:
    name: str
    source: str
    reference: Reference

    def frames(self) -> Iterator[Frame]:
        crop = CROPS.get(self.name, np.s_[:, :])
        frames = open_clip(self.source, frames=None).frames
        return (Frame(np.ascontiguousarray(frame.image[crop]), frame.time) for frame in frames)

    def images(self) -> Iterator[np.ndarray]:
        return (frame.image for frame in self.frames())


def model_loop(config: Config, settings: Settings) -> Loop:
    """The NumPy model with the shipped networks."""
    driver = Driver(GoldenEngine(config))
    driver.load(Program.load(SHIPPED_PROGRAM))
    return Loop(driver, LearnedTracker(), settings)


def clips() -> list[Clip]:
    if not sys.argv[1:]:
        return [Clip("demo", "demo", {})]
    if not (found := sorted(Path(sys.argv[1]).glob("*/eye.mp4"))):
        sys.exit(f"{sys.argv[1]} has no subfolder with an eye.mp4")
    return [Clip(p.parent.name, str(p), read_reference(p.with_name("pupil.csv"))) for p in found]
