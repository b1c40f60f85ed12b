"""Examples for the ROI network: what the sensor would give it, and where the pupil then is."""

from dataclasses import replace
from itertools import islice, pairwise

import numpy as np

from blisscam.tracking.ellipse import Ellipse
from blisscam.tracking.feedback import feedback_map
from blisscam.video.synthetic.motion import poses
from blisscam.video.synthetic.renderer import Renderer, Rendering
from golden.config import Config
from golden.noise import Noise, NoisyPixels
from golden.pixel_ctrl.events import eventify, pool

HALF_SIZE = Config(width=320, height=200)
"""The network sees only the grid, so examples are rendered at a quarter of the cost."""

FRAME_RATES = (20, 25, 30, 60, 90, 120, 120, 200, 500)
FRAMES_PER_SUBJECT = 16
SIGMA = 60


def wanted_box(pupil: Ellipse, config: Config) -> np.ndarray:
    """x0, y0, x1, y1 in cells: the pupil, and enough iris round it to see its edge."""
    margin = 0.13 * pupil.major / config.cell_size + 0.45
    box = (np.array(pupil.bounds) + 0.5) / config.cell_size + margin * np.array([-1, -1, 1, 1])
    return np.clip(box, 0, [config.grid_width, config.grid_height] * 2)


def _as_tracked(pupil: Ellipse, rng: np.random.Generator) -> Ellipse:
    """The pupil with the errors of a tracker."""
    dx, dy, size = rng.standard_t(4, 3) * 0.015
    grow = float(np.exp(np.clip(2 * size, -0.5, 0.5)))
    x, y = pupil.x + dx * pupil.major, pupil.y + dy * pupil.major
    return replace(pupil, x=x, y=y, major=pupil.major * grow, minor=pupil.minor * grow)


def moving_eye(seed: int, config: Config, frames: int) -> list[Rendering]:
    """A short clip of pixel codes with much movement in it, at a random frame rate.

    Half the subjects are seen through the sensor's own noise, and half as an 8-bit video.
    """
    rng = np.random.default_rng([2, seed])
    renderer = Renderer(seed, config.width, config.height)
    fps, slip = float(rng.choice(FRAME_RATES)), float(rng.choice([0, 0, 0.3, 2]))
    motion = poses(seed, fps, fixation_seconds=min(6 / fps, 0.2), slip_mm=slip)
    pixels = NoisyPixels(config, Noise(exposure=1 / fps), seed) if rng.random() < 0.5 else None
    start = int(rng.integers(50))
    return [renderer.expose(pose, pixels) for pose in islice(motion, start, start + frames)]


def subject_examples(seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Inputs ``[example, 2, row, column]`` and boxes ``[example, 4]`` from one subject."""
    config, rng = HALF_SIZE, np.random.default_rng([6, seed])
    bars = int(rng.choice([0, 0, 27, 60]))  # As when a 4:3 or square clip is fitted in.

    inputs, boxes = [], []
    for before, now in pairwise(moving_eye(seed, config, FRAMES_PER_SUBJECT)):
        if min(before.visible, now.visible) > 0.3:
            events = eventify(before.image, now.image, SIGMA)
            events[:, :bars] = events[:, config.width - bars :] = False
            feedback = feedback_map(_as_tracked(before.pupil, rng), config)
            if bars < now.pupil.x < config.width - bars:
                inputs.append((pool(events, config), feedback))
                boxes.append(wanted_box(now.pupil, config))
    shape = (-1, 2, config.grid_height, config.grid_width)
    return np.array(inputs, np.int8).reshape(shape), np.array(boxes, np.float32).reshape(-1, 4)
