"""Checks each pupil against earlier ones, so that a blink or a mole does not capture the track."""

from dataclasses import replace

from blisscam.tracking.base import Detection
from blisscam.tracking.ellipse import Ellipse

LEAST_THERE, LEAST_ELSEWHERE = 0.55, 0.66
"""The confidence needed to accept a pupil that reappears where it was lost, and elsewhere."""
WHOLE = 0.85
"""Above this confidence, no eyelid is taken to hide part of the pupil."""
SLIVER, MOST_SLIVERS = 0.7, 8
"""After a blink, a pupil below this share of its earlier size is taken to be partly hidden. It is
rejected for at most this many frames."""
FAR = 1.5
LOOKS_AROUND = (4, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
"""A pupil that appears ``FAR`` diameters from the last one may be a mole beside a shut eye, and a
tight ROI would never leave it. So the whole sensor is searched after each of these numbers of
frames. After the last, the new place is trusted."""


class Continuity:
    def __init__(self) -> None:
        self._trusted: Ellipse | None = None
        self._latest: Ellipse | None = None
        self._whole: Ellipse | None = None
        self._away = self._slivers = 0
        self._dark = False

    def judged(self, found: Detection, *, after_a_loss: bool) -> Detection:
        """Returns ``found``, with a suspect pupil doubted, reduced to a hint, or removed."""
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
        """Whether the pupil has too low a confidence, or is only a sliver between the eyelids."""
        old = self._whole or pupil
        diameters = old.distance_to(pupil) / old.major
        sliver = diameters < FAR and pupil.major < SLIVER * old.major
        self._slivers = self._slivers + 1 if sliver else 0
        least = LEAST_THERE if diameters < 0.5 else LEAST_ELSEWHERE
        return confidence < least or 0 < self._slivers <= MOST_SLIVERS


def _near(one: Ellipse, other: Ellipse) -> bool:
    return one.distance_to(other) < FAR * min(one.major, other.major)
