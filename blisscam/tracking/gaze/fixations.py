"""Gathers a run's pupils into the few sights that an eye model learns from."""

from typing import NamedTuple

import numpy as np

from blisscam.tracking.ellipse import Ellipse
from blisscam.tracking.gaze.refracting import Sight, flatness
from blisscam.tracking.gaze.refracting_fit import Fixations

SPELL_SECONDS = 0.2
STILL = 0.08
"""A pupil that stays within this share of its diameter is in one fixation: about two degrees."""
LEAST_CONFIDENCE = 0.6


class Spell(NamedTuple):
    """A part of a fixation."""

    time: float
    sight: Sight
    diameter: float
    confidence: float
    number: int
    """Within its fixation, from 1. The parts of one share most of their error."""

    @classmethod
    def of(cls, time: float, pupils: list[tuple[Ellipse, float]], number: int = 1) -> "Spell":
        rows = [(p.x, p.y, (f := flatness(p)).real, f.imag, p.major, sure) for p, sure in pupils]
        x, y, a, b, diameter, confidence = np.median(rows, axis=0).tolist()
        return cls(time, Sight(complex(x, y), complex(a, b)), diameter, confidence, number)


def as_fixations(spells: list[Spell]) -> Fixations:
    places, shapes = np.array([spell.sight for spell in spells]).T
    return Fixations(places, shapes, np.array([spell.confidence for spell in spells]))


class SpellFinder:
    def __init__(self) -> None:
        self._pupils: list[tuple[Ellipse, float]] = []
        self._anchor: complex | None = None
        self._began, self._last, self._number = 0.0, 0.0, 0

    def add(self, time: float, pupil: Ellipse, confidence: float) -> Spell | None:
        """Gives a spell as it ends. Frames within a saccade are passed over."""
        if confidence < LEAST_CONFIDENCE:
            return None
        place, ended = complex(pupil.x, pupil.y), None
        moved = self._anchor is None or abs(place - self._anchor) > STILL * pupil.major
        if self._pupils and (moved or time - self._began >= SPELL_SECONDS):
            if time - self._began >= SPELL_SECONDS / 4:
                self._number += 1
                ended = Spell.of(self._last, self._pupils, self._number)
            self._pupils = []
        if moved:
            self._anchor, self._number = place, 0
        self._began, self._last = self._began if self._pupils else time, time
        self._pupils.append((pupil, confidence))
        return ended
