"""From a scene to a training example: an ROI, a sampling rate and a camera, all at random."""

import math

import cv2
import numpy as np

from blisscam.learning.training.scenes import SENSOR, Scene
from blisscam.tracking.planes import to_planes
from blisscam.tracking.samples import Samples
from blisscam.video.synthetic.look import Flicker
from blisscam.video.synthetic.subject import log_uniform
from golden.registers import DEFAULT_BUDGET
from golden.roi import Roi

LEAST_SIDE = 24
BANDED_SHARE = 0.14

_BUDGETS = ((DEFAULT_BUDGET, DEFAULT_BUDGET), (0.008, 0.12), (0.0015, 0.008))
"""Ranges of the budget. The last gives the few hundred samples that a small sensor may send."""

_GRIDS = (((56, 56), 0), ((64, 72), 0), ((80, 80), 0.1), ((88, 72), 0.4), ((112, 80), 0.9))
"""A batch has one of these grids, with that share of whole frames among its ROIs.

Stretching the ROIs to fit adds variety, and few shapes keep PyTorch's kernels cached.
"""


def on_sensor(box: np.ndarray) -> Roi:
    """Any four numbers as an ROI of a workable size."""
    size = np.array([SENSOR.width, SENSOR.height])
    first = np.clip(box[:2], 0, size - LEAST_SIDE).astype(int)
    last = np.clip(box[2:], first + LEAST_SIDE - 1, size - 1).astype(int)
    return Roi(*first.tolist(), *last.tolist())


def wide_roi(scene: Scene, rng: np.random.Generator) -> Roi:
    """The whole sensor, or what a narrower clip fills of it."""
    width = int(rng.choice([SENSOR.width, SENSOR.width, 533, 400]))
    left = np.clip(scene.box[0] - rng.uniform(0.1, 0.7) * width, 0, SENSOR.width - width)
    return on_sensor(np.array([left, 0, left + width - 1, SENSOR.height]))


def near_roi(scene: Scene, rng: np.random.Generator) -> Roi:
    """Round the pupil, and half of the time as tight as the ROI network's. A few cut or miss it."""
    box = np.array(scene.box, float)
    size = max(box[2:] - box[:2])
    slack = log_uniform(rng, 0.9, 1.5) if rng.random() < 0.5 else log_uniform(rng, 1.5, 6)
    margins = (0.13 * size + 12) * slack * np.exp(rng.normal(0, 0.3, 4))
    box += margins * (-1, -1, 1, 1)
    if rng.random() < 0.15:
        box += np.tile(rng.normal(0, 0.6 * size + 25, 2), 2)
    return on_sensor(box)


def sample(image: np.ndarray, roi: Roi, rng: np.random.Generator) -> Samples:
    """Random pixels of the ROI, through a random tone curve, exposure and noise."""
    budget = log_uniform(rng, *_BUDGETS[rng.choice(len(_BUDGETS), p=(0.65, 0.2, 0.15))])
    wanted = budget * SENSOR.pixels * rng.uniform(0.4, 1)
    count = int(min(wanted, 1.5 * roi.area))
    x, y = rng.integers(roi.x0, roi.x1 + 1, count), rng.integers(roi.y0, roi.y1 + 1, count)
    gain = 1.0 if rng.random() < 0.6 else log_uniform(rng, 0.15, 1.4)
    curve = gain * np.linspace(0, 1, 256, dtype=np.float32) ** math.exp(rng.normal(0, 0.2))
    if washed := rng.random() < 0.15:
        curve *= log_uniform(rng, 0.15, 0.6) / gain
    level = curve[image[y, x]]
    if rng.random() < BANDED_SHARE:  # A camera on its side has its bands upright.
        lines, size = (y, SENSOR.height) if rng.random() < 0.85 else (x, SENSOR.width)
        level *= Flicker.random(rng).gains(rng, size)[lines]
    if rng.random() < 0.5:
        electrons = log_uniform(rng, 600, 16_000)
        level += np.sqrt(level / electrons) * rng.standard_normal(count, np.float32)
    level += washed * rng.uniform(0.2, 1) * (1 - curve[-1])
    level = np.clip(np.rint(level * 255), 0, 255) / 255
    return Samples(x.astype(np.float32), y.astype(np.float32), level, roi)


def labels(parts: np.ndarray, roi: Roi, grid: tuple[int, int]) -> np.ndarray:
    return cv2.resize(parts[roi.slices], grid, interpolation=cv2.INTER_NEAREST_EXACT)


def batch(
    scenes: list[Scene], size: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Planes ``[example, 2, row, column]`` and parts ``[example, row, column]``."""
    grid, wide_share = _GRIDS[rng.integers(len(_GRIDS))]
    planes, parts = [], []
    for index in rng.integers(len(scenes), size=size):
        scene = scenes[index]
        roi = wide_roi(scene, rng) if rng.random() < wide_share else near_roi(scene, rng)
        flips = np.s_[..., :: rng.choice([1, -1]), :: rng.choice([1, -1])]
        planes.append(to_planes(sample(scene.image, roi, rng), *grid)[flips])
        parts.append(labels(scene.parts, roi, grid)[flips])
    return np.stack(planes), np.stack(parts)
