"""The shape of the dark samples, from their strokes: unbroken runs of them down a column."""

from typing import NamedTuple

import numpy as np

from golden.modes.centroid.formats import BORDER_SHIFT, LEAST_STROKE, RAGGED_SHIFT
from golden.rle import Codes, Mask


class Stroke(NamedTuple):
    x: int
    top: int
    bottom: int


class Strokes(NamedTuple):
    number: int
    """Of those with ``LEAST_STROKE`` samples or more."""
    open_ends: int
    """Their ends that are the first or the last sample of their column."""
    longest: Stroke | None
    """The first with the most samples, of those with a bright sample at each end."""

    @classmethod
    def of(cls, values: Codes, sampled: Mask, threshold: int, bright: int) -> "Strokes":
        """A code is dark up to ``threshold``, and bright above ``bright``."""
        x, y = np.nonzero(sampled.T)
        codes, starts = values[y, x].astype(int), np.diff(x, prepend=-1) > 0
        above = np.where(starts, -1, np.roll(codes, 1))
        below = np.where(np.roll(starts, -1), -1, np.roll(codes, -1))
        first, last = (
            np.flatnonzero((codes <= threshold) & ((beside > threshold) | (beside < 0)))
            for beside in (above, below)
        )
        beyond = np.array([above[first], below[last]])
        counted = last - first + 1 >= LEAST_STROKE
        lengths = (last - first + 1) * (beyond > bright).all(axis=0)
        longest = None
        if lengths.any():
            a, b = first[lengths.argmax()], last[lengths.argmax()]
            longest = Stroke(int(x[a]), int(y[a]), int(y[b]))
        return cls(int(counted.sum()), int((beyond[:, counted] < 0).sum()), longest)

    def are_compact(self, area: int) -> bool:
        """Whether they could be one round thing of ``area`` pixels, inside the gate."""
        smooth = 0 < self.number**2 <= area << RAGGED_SHIFT
        return smooth and self.open_ends <= self.number >> BORDER_SHIFT
