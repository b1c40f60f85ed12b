"""Finds a glint, the reflection of a lamp in the cornea, among the samples round a pupil."""

import numpy as np

from blisscam.tracking.ellipse import Ellipse
from blisscam.tracking.samples import Samples

LEAST_SAMPLES = 3
LEAST_RISE = 1.25
"""A glint is at least this many times as bright as most of what surrounds the pupil."""


def find_glint(
    samples: Samples, pupil: Ellipse, last: tuple[float, float] | None = None
) -> tuple[float, float] | None:
    """The centre of the bright spot nearest the ``last`` one, or else nearest the pupil's centre.

    It must be within a diameter of that centre, and clear of other spots and of the ROI's sides.
    """
    near = np.flatnonzero(
        (np.abs(samples.x - pupil.x) < pupil.major) & (np.abs(samples.y - pupil.y) < pupil.major)
    )
    if not len(level := samples.level[near]):
        return None
    some = np.sort(level[:: 1 + len(level) // 200])
    ground, peak = some[3 * len(some) // 4], level.max()
    excess = level - (ground + peak) / 2
    bright, excess = near[excess > 0], excess[excess > 0]
    if peak < LEAST_RISE * ground + 0.05 or len(bright) < LEAST_SAMPLES:
        return None

    # Grow a disc from the nearest bright sample, until a gap parts it from the others.
    spots, gap = samples.x[bright] + 1j * samples.y[bright], 2 * samples.spacing
    centre = spots[np.abs(spots - complex(*(last or (pupil.x, pupil.y)))).argmin()]
    for _ in range(2):
        away = np.abs(spots - centre)
        rings = np.append(np.sort(away), np.inf)
        radius = rings[np.argmax(np.diff(rings) > gap)]
        weights = excess * (away <= radius)
        centre = spots @ weights / weights.sum()
    x, y, roi = float(centre.real), float(centre.imag), samples.roi
    room = min(x - roi.x0, roi.x1 - x, y - roi.y0, roi.y1 - y, 0.3 * pupil.major)
    return (x, y) if np.count_nonzero(weights) >= LEAST_SAMPLES and radius < room - 1 else None
