"""The paper's other ways to sample, as power-up words for the model: all ones, or all zeros."""

import math
from functools import cache

import cv2
import numpy as np

from blisscam.learning.training.roi_data import wanted_box
from blisscam.video.synthetic import TRAINING_SEEDS
from blisscam.video.synthetic.motion import Pose
from blisscam.video.synthetic.subject import Subject
from golden.config import Config
from golden.pixel_ctrl.power_up import PowerUp
from golden.rle import Codes
from golden.roi import Roi

ALL_ONES = np.uint16(1023)
_SIDE = 32


def regular(samples: float) -> PowerUp:
    """Downsampling: an even grid of about that many samples over the ROI."""

    def words(seed: int, frame: int, roi: Roi) -> Codes:
        share = min(math.sqrt(samples / roi.area), 1)
        across, down = (
            np.diff(np.floor(np.arange(n + 1) * share)) > 0 for n in (roi.width, roi.height)
        )
        return np.outer(across, down) * ALL_ONES

    return words


def fixed_mask(samples: float) -> PowerUp:
    """One mask for every frame, denser where pupils' edges fell in training subjects' ROIs."""
    draws = np.random.default_rng(0).random((Config.width, Config.height), np.float32)

    def words(seed: int, frame: int, roi: Roi) -> Codes:
        density = cv2.resize(_edge_density(), (roi.height, roi.width))
        return (draws[: roi.width, : roi.height] < density * (samples / density.sum())) * ALL_ONES

    return words


@cache
def _edge_density() -> np.ndarray:
    """``[column, row]`` over the ROI. Half of the samples stay evenly spread."""
    config, points = Config(), []
    for seed in TRAINING_SEEDS[:200]:
        pupil = Subject.random(np.random.default_rng(seed), config.width, config.height).pupil(
            Pose()
        )
        first, last = wanted_box(pupil, config).reshape(2, 2) * config.cell_size
        points.append((pupil.points(64) - first) / (last - first))
    counts, _ = np.histogramdd(np.concatenate(points), _SIDE, ((0, 1), (0, 1)))
    return cv2.GaussianBlur(counts, (0, 0), 1.5) + counts.mean()
