"""The segmenter's input: an ROI's samples as two small pictures, values and mask."""

import numpy as np

from blisscam.tracking.samples import Samples, Singles

PATCH = 8
"""Bins along the side of one token."""


def grid_for(width: int, height: int) -> tuple[int, int]:
    """The bins across and down for an ROI of this size, in whole patches.

    Bins grow with the ROI, but more slowly, so the tokens fall with its area: 160 for a whole
    640x400 frame, 100 for 180x180 pixels and 49 for 40x40.
    """
    side = 5 * (width * height / 256_000) ** 0.39 * PATCH
    across, down = (PATCH * min(max(round(length / side), 2), 32) for length in (width, height))
    return across, down


def to_planes(samples: Samples, width: int, height: int) -> Singles:
    """``[2, row, column]``: the filled-in values, free of exposure and contrast, and the mask."""
    filled, sampled = samples.filled(width, height)
    values = np.sqrt(filled + 0.002)
    values -= values.mean()
    return np.stack([values / (values.std() + 0.01), sampled])
