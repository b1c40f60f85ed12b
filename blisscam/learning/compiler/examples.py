"""The maps that a network meets in the closed loop, to quantise it on and to check it with."""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from blisscam.driver import SHIPPED_PROGRAM, Driver
from blisscam.engines.base import GoldenEngine
from blisscam.errors import BlisscamError
from blisscam.flows import tools
from blisscam.loop import Loop, Settings
from blisscam.loop.run import Pipeline
from blisscam.loop.setup import Tracking
from blisscam.tracking.feedback import feedback_map
from blisscam.tracking.gaze.follower import GazeFollower
from blisscam.video.clip import first_frame
from blisscam.video.fit import Fit
from blisscam.video.lens import Lens, View
from blisscam.video.sources import open_clip
from golden.config import Config
from golden.pixel_ctrl.events import eventify, pool
from golden.systolic.program import Program

CONFIG = Config(pixel_bits=8)
CLIP_FRAMES = 300
SUBJECTS, SUBJECT_FRAMES, SUBJECT_FPS = 8, 14, 15
"""Of the synthetic eye, slowly enough that each has a saccade or two."""


class Examples(NamedTuple):
    maps: np.ndarray
    """``[example, 2, row, column]``"""
    pupils: np.ndarray
    """The bounds of the pupil that was then found, in cells."""


@cache
def examples(clip: str | None = None) -> Examples:
    """From a user's clip, or else from synthetic eyes."""

    def synthetic() -> list[list[float]]:
        return [
            row for s in range(SUBJECTS) for row in _tracked("demo", SUBJECT_FRAMES, SUBJECT_FPS, s)
        ]

    rows = list(_tracked(clip, CLIP_FRAMES)) if clip else tools.remembered("maps", None, synthetic)
    if not rows:
        raise BlisscamError(f"no eye was followed in {clip}; give another --clip, or none")
    table, shape = np.array(rows), (-1, 2, CONFIG.grid_height, CONFIG.grid_width)
    return Examples(table[:, 4:].astype(np.int8).reshape(shape), table[:, :4])


def _tracked(
    source: str, frames: int, fps: float | None = None, seed: int = 0
) -> Iterator[list[float]]:
    """For each frame that follows a pupil and has one: its bounds, and then the maps."""
    clip = open_clip(source, frames=frames, fps=fps, seed=seed)
    driver = Driver(GoldenEngine(CONFIG))
    driver.load(Program.load(SHIPPED_PROGRAM))
    fit = Fit.plan(first_frame(clip, source).image, CONFIG)
    lens = Lens(fit, View.EYE if source == "demo" else View.AUTO)
    trackers = Tracking().trackers()
    gazes = {view: GazeFollower(on_face=view is View.FACE) for view in (View.EYE, View.FACE)}
    pipeline = Pipeline(lens, Loop(driver, trackers(View.EYE), Settings()), trackers, gazes)
    for before, now in pairwise(t.step for t in pipeline.run(clip.frames) if t.step):
        if before.detection.feedback and (pupil := now.detection.pupil):
            events = pool(eventify(before.image, now.image, now.sigma), CONFIG)
            maps = np.stack([events, feedback_map(before.detection.feedback, CONFIG)])
            bounds = (np.array(pupil.bounds) + 0.5) / CONFIG.cell_size
            yield [*bounds.tolist(), *maps.ravel().tolist()]
