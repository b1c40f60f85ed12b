"""Examples for the ROI network: what the sensor would give it, and where the pupil then is."""

from dataclasses import replace
from itertools import islice

import numpy as np

from blisscam.ellipse import Ellipse
from blisscam.synthetic.motion import poses
from blisscam.synthetic.renderer import Renderer
from blisscam.tracking.feedback import feedback_map
from golden.config import Config
from golden.pixel_ctrl.events import eventify, pool

HALF_SIZE = Config(width=320, height=200)
"""The network sees only the grid, so examples are rendered at a quarter of the cost."""

FRAME_RATES = (20, 25, 30, 60, 90, 120, 120, 200, 500)
FRAMES_PER_SUBJECT = 16
SIGMA = 15


def wanted_box(pupil: Ellipse, config: Config) -> np.ndarray:
    """x0, y0, x1, y1 in cells: the pupil, and enough iris round it to see its edge."""
    margin = 0.15 * pupil.major / config.cell_size + 0.6
    box = (np.array(pupil.bounds) + 0.5) / config.cell_size + margin * np.array([-1, -1, 1, 1])
    return np.clip(box, 0, [config.grid_width, config.grid_height] * 2)


def _as_tracked(pupil: Ellipse, rng: np.random.Generator) -> Ellipse:
    """The pupil with the errors of a tracker."""
    dx, dy, size = rng.standard_t(4, 3) * 0.015
    grow = float(np.exp(np.clip(2 * size, -0.5, 0.5)))
    x, y = pupil.x + dx * pupil.major, pupil.y + dy * pupil.major
    return replace(pupil, x=x, y=y, major=pupil.major * grow, minor=pupil.minor * grow)


def subject_examples(seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Inputs ``[example, 2, row, column]`` and boxes ``[example, 4]`` from one subject."""
    config, rng = HALF_SIZE, np.random.default_rng([2, seed])
    renderer = Renderer(seed, config.width, config.height)
    fps = float(rng.choice(FRAME_RATES))
    slip = float(rng.choice([0, 0, 0.3, 2]))
    motion = poses(seed, fps, fixation_seconds=min(6 / fps, 0.2), slip_mm=slip)
    start = int(rng.integers(50))
    frames = map(renderer.render, islice(motion, start, start + FRAMES_PER_SUBJECT))
    bars = int(rng.choice([0, 0, 27, 60]))  # As when a 4:3 or square clip is fitted in.

    inputs, boxes = [], []
    before = next(frames)
    for now in frames:
        if min(before.visible, now.visible) > 0.3:
            events = eventify(before.image, now.image, SIGMA)
            events[:, :bars] = events[:, config.width - bars :] = False
            feedback = feedback_map(_as_tracked(before.pupil, rng), config)
            if bars < now.pupil.x < config.width - bars:
                inputs.append((pool(events, config), feedback))
                boxes.append(wanted_box(now.pupil, config))
        before = now
    shape = (-1, 2, config.grid_height, config.grid_width)
    return np.array(inputs, np.int8).reshape(shape), np.array(boxes, np.float32).reshape(-1, 4)
