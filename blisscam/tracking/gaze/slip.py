"""Follows the eyeball's centre through the picture, so that a slip is not taken for a glance.

A glance changes the pupil's shape as it moves it, and a slip only moves it.
"""

import cv2
import numpy as np

from blisscam.tracking.gaze.refracting import RADIUS_MM, RefractingEye, Sight
from blisscam.tracking.gaze.refracting_fit import shape_error

REACH_MM, STEP_MM = 6.0, 0.12
SLIP_MM = 1.5
"""The spread of one slip along each axis."""
SLIPS_PER_SECOND = 0.003
FREEDOM = 4
"""Of the Student's t that a shape's error follows."""

_SIDE = np.arange(-round(REACH_MM / STEP_MM), round(REACH_MM / STEP_MM) + 1) * STEP_MM
_GRID = (_SIDE + 1j * _SIDE[:, None]).astype(np.complex64)


class SlipFilter:
    """Bayes' rule on a grid of shifts. ``doubt`` is the chance that it has slipped already."""

    def __init__(self, eye: RefractingEye, doubt: float = 0.0) -> None:
        self._eye, self._shifts = eye, _GRID * (eye.radius / RADIUS_MM)
        self._belief = (_GRID == 0).astype(np.float32)
        self._may_slip(doubt)
        self.shift = 0j
        """In pixels."""

    def _may_slip(self, chance: float) -> None:
        coarse = cv2.resize(self._belief, None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA)
        spread = cv2.resize(cv2.GaussianBlur(coarse, (0, 0), SLIP_MM / STEP_MM / 4), _GRID.shape)
        self._belief = (1 - chance) * self._belief + chance * spread / spread.sum()

    def see(self, sight: Sight, confidence: float, seconds: float, weight: float) -> None:
        """``seconds`` is since the last. ``weight`` is 1 for a sight with an error of its own."""
        self._may_slip(1 - np.exp(-SLIPS_PER_SECOND * seconds))
        off = np.abs(self._eye.expected_flatness(sight.place, self._shifts) - sight.flatness)
        likelihood = (1 + (off / shape_error(confidence)) ** 2 / FREEDOM) ** (
            -weight * (FREEDOM / 2 + 1)
        )
        belief = self._belief * likelihood
        self._belief = (belief / belief.sum()).astype(np.float32)
        # The median along each axis stays where it was until a slip is the likelier story.
        middles = [np.searchsorted(self._belief.sum(axis).cumsum(), 0.5) for axis in (0, 1)]
        self.shift = complex(self._shifts[middles[1], middles[0]])
