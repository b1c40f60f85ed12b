"""Groups frames into fixations, which are the periods in which the eye stays still."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from blisscam.tracking.ellipse import Ellipse
from blisscam.tracking.gaze.refracting import flatness

SHORTEST_SECONDS, LONGEST_SECONDS = 0.05, 0.2
"""A longer fixation is reported in parts, so that nothing waits for its end."""
STILL = 0.08
"""A pupil that stays within this share of its diameter is in one fixation: about two degrees."""
SAME_PLACE, RECENT_PLACES = 0.12, 8
"""Fixations within this share of the diameter look at one place, if it is among the last few."""
LEAST_CONFIDENCE = 0.6
UNSEEN = complex(math.nan, math.nan)


class Observation(NamedTuple):
    """The pupil in a frame, or a median of several. Positions are x + iy; unknowns are NaN."""

    place: complex
    flatness: complex
    diameter: float
    confidence: float
    glint: complex = UNSEEN

    @classmethod
    def of(cls, pupil: Ellipse, confidence: float, glint: complex = UNSEEN) -> "Observation":
        return cls(complex(pupil.x, pupil.y), flatness(pupil), pupil.major, confidence, glint)

    @classmethod
    def median(cls, frames: Sequence["Observation"]) -> "Observation":
        """It has a value where any frame has one, since a glint often shows in only a few."""
        table = np.array(frames, complex)
        place, flat, diameter, confidence, glint = (
            complex(np.median(known.real), np.median(known.imag))
            if len(known := column[~np.isnan(column)])
            else UNSEEN
            for column in table.T
        )
        return cls(place, flat, diameter.real, confidence.real, glint)


class Fixation(NamedTuple):
    time: float
    """Of its first frame."""
    seen: Observation
    weight: float
    """1 at a new place. A second look at a place repeats most of its error, so it counts less."""


class FixationFinder:
    def __init__(self) -> None:
        self._frames: list[Observation] = []
        self._began = 0.0
        self._looks: dict[complex, int] = {}

    def add(self, time: float, seen: Observation) -> Fixation | None:
        """Gives a fixation as it ends. Frames within a saccade are passed over."""
        if not seen.confidence >= LEAST_CONFIDENCE:
            return None
        ended, lasted = None, time - self._began
        moved = self._frames and abs(seen.place - self._frames[0].place) > STILL * seen.diameter
        if moved or lasted >= LONGEST_SECONDS:
            least = SHORTEST_SECONDS if len(self._frames) > 1 else LONGEST_SECONDS
            if self._frames and lasted >= least:
                ended = self._fixation()
            self._frames = []
        if not self._frames:
            self._began = time
        self._frames.append(seen)
        return ended

    def _fixation(self) -> Fixation:
        seen = Observation.median(self._frames)
        near = (p for p in self._looks if abs(seen.place - p) <= SAME_PLACE * seen.diameter)
        place = next(near, seen.place)
        self._looks[place] = self._looks.pop(place, 0) + 1
        if len(self._looks) > RECENT_PLACES:
            del self._looks[next(iter(self._looks))]
        return Fixation(self._began, seen, 1 / self._looks[place] ** 2)
