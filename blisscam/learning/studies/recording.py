"""A synthetic subject's session, through the noisy pixel model: nine targets, then free viewing."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from blisscam.video.synthetic.motion import Pose, poses
from blisscam.video.synthetic.renderer import Renderer, Rendering
from blisscam.video.synthetic.sitting import TARGETS
from golden.config import Config
from golden.noise import Noise, NoisyPixels

FRAMES_PER_TARGET = 3


@dataclass(frozen=True)
class Recording:
    """Each rendering's image holds 10-bit codes."""

    seed: int
    calibration: list[Rendering]
    viewing: list[Rendering]


def record(seed: int, frames: int, fps: float = 120) -> Recording:
    """The exposure lasts the whole frame. Fixations are short, so few frames hold many gazes."""
    renderer, pixels = Renderer(seed), NoisyPixels(Config(), Noise(exposure=1 / fps), seed)
    free = islice(poses(seed, fps, fixation_seconds=0.06), frames)
    held = (Pose(h, v) for h, v in TARGETS for _ in range(FRAMES_PER_TARGET))
    return Recording(seed, *([renderer.expose(p, pixels) for p in run] for run in (held, free)))


def targets_of(views: list[Rendering]) -> np.ndarray:
    return np.array([(view.pose.gaze_h, view.pose.gaze_v) for view in views])
