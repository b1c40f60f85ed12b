"""Removes the bright and dark bands that a pulsed lamp causes under a rolling shutter."""

from dataclasses import replace

import cv2
import numpy as np

from blisscam.tracking.ellipse import Ellipse, Floats
from blisscam.tracking.samples import Samples

BANDED = 1.5
"""Light that changes by less than this factor across the pupil is left to the edge fit."""


def evenly_lit(samples: Samples, pupil: Ellipse, iris: Floats) -> Samples:
    """Divides each row by the level of the iris beside the pupil.

    ``iris`` is the segmenter's chance of iris, over bins that span the ROI.
    """
    roi, radius = samples.roi, pupil.radius_at(samples.x, samples.y)
    rows = samples.y.astype(int) - roi.y0
    ring = np.flatnonzero((radius > 1.15) & (radius < 2))
    x, y = samples.x[ring].astype(int) - roi.x0, rows[ring]
    ring = ring[iris[y * iris.shape[0] // roi.height, x * iris.shape[1] // roi.width] > 0.5]

    levels = samples.level + 0.01
    totals = [np.bincount(rows[ring], w, roi.height) for w in (np.log(levels[ring]), None)]
    sigma = max(0.4 * samples.spacing, 1)
    sums, counts = cv2.GaussianBlur(np.stack(totals, 1, dtype=float), (1, 0), 0, sigmaY=sigma).T
    if not len(known := np.flatnonzero(counts > 0.5)):
        return samples
    light = np.exp(np.interp(np.arange(roi.height), known, sums[known] / counts[known]))
    top, bottom = np.clip(np.subtract(pupil.bounds[1::2], roi.y0), 0, roi.height - 1).astype(int)
    across = light[top : bottom + 1]
    if across.max() < BANDED * across.min():
        return samples
    return replace(samples, level=levels * (across.mean() / light)[rows])
