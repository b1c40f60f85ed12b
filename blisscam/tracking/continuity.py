"""Judges each pupil by those before it, so that a blink or a mole does not take the track away."""

import math
from dataclasses import replace

from blisscam.tracking.base import Detection
from blisscam.tracking.ellipse import Ellipse

LEAST_THERE, LEAST_ELSEWHERE = 0.55, 0.66
"""The confidence for a pupil that comes back where it was lost, and in another place."""
WHOLE = 0.85
"""Above this confidence, no lid has cut the pupil's size."""
SLIVER, MOST_SLIVERS = 0.7, 8
"""No pupil narrows to that share within a blink. After so many frames it is believed after all."""
FAR = 1.5
LOOKS_AROUND = (4, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
"""A pupil that turns up ``FAR`` diameters from the last may be a mole beside a shut eye, and a
tight ROI would stay on it for good. So the whole frame is searched after so many frames there."""


class Continuity:
    def __init__(self) -> None:
        self._trusted: Ellipse | None = None
        self._latest: Ellipse | None = None
        self._whole: Ellipse | None = None
        self._away = self._slivers = 0
        self._dark = False

    def judged(self, found: Detection, *, after_a_loss: bool) -> Detection:
        """``found``, with its pupil doubted or made a mere hint where that is due."""
        if not (pupil := found.pupil):
            return found
        if found.edge and found.edge.bright and self._dark and found.confidence <= WHOLE:
            return Detection(segmentation=found.segmentation)  # A glint in a dark pupil.
        if after_a_loss and self._unclear(pupil, found.confidence):
            # As an eye opens, its pupil comes and goes. Wait until it is clear.
            return replace(found, pupil=None, confidence=0.0, hint=pupil)
        old = self._trusted or pupil
        if _near(old, pupil) or self._away == LOOKS_AROUND[-1]:
            self._trusted, self._away = pupil, 0
        else:
            self._away = self._away + 1 if _near(self._latest or old, pupil) else 1
        self._latest = pupil
        if found.confidence > WHOLE:
            self._whole = pupil
            self._dark = not found.edge.bright if found.edge else self._dark
        return replace(found, doubted=self._away in LOOKS_AROUND)

    def _unclear(self, pupil: Ellipse, confidence: float) -> bool:
        """A pupil much smaller than the one that was there is a sliver of it, between the lids."""
        old = self._whole or pupil
        diameters = _distance(old, pupil) / old.major
        sliver = diameters < FAR and pupil.major < SLIVER * old.major
        self._slivers = self._slivers + 1 if sliver else 0
        least = LEAST_THERE if diameters < 0.5 else LEAST_ELSEWHERE
        return confidence < least or 0 < self._slivers <= MOST_SLIVERS


def _distance(one: Ellipse, other: Ellipse) -> float:
    return math.hypot(other.x - one.x, other.y - one.y)


def _near(one: Ellipse, other: Ellipse) -> bool:
    return _distance(one, other) < FAR * min(one.major, other.major)
