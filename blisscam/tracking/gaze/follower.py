"""Gaze and blinks, frame by frame."""

import math
from bisect import bisect_right

import numpy as np

from blisscam.tracking.ellipse import Ellipse
from blisscam.tracking.gaze.calibration_file import Model
from blisscam.tracking.gaze.fitting import usual_on_face
from blisscam.tracking.gaze.fixations import Spell, SpellFinder, as_fixations
from blisscam.tracking.gaze.refracting import RefractingEye
from blisscam.tracking.gaze.refracting_fit import Camera, Fixations, self_calibrate_refracting
from blisscam.tracking.gaze.slip import SlipFilter
from blisscam.tracking.thinned import Thinned

BLINK_SECONDS = 0.5
OPENING_SECONDS = 0.02
"""A pupil comes and goes between the lashes of an opening eye. That is still the same blink."""
PUT_ON_AGAIN = 0.3
"""The chance that the headset has moved since a stored calibration was made."""
REFITS = (4, 8, 16, 32, 64)
"""With no calibration, the model is fitted anew after so many fixations."""
_SURE = 0.8


class GazeFollower:
    """With no calibration it starts from a guess, and makes a better model as frames go by.

    ``on_face`` says that it is given the iris in millimetres on the head, in the pupil's place.
    """

    def __init__(
        self,
        calibration: Model | None = None,
        *,
        on_face: bool = False,
        camera: Camera | None = None,
    ) -> None:
        self._on_face, self.camera = on_face, camera or Camera((640, 400))
        self._last_seen = self._last_shut = -math.inf
        self._irises: Thinned[Ellipse] = Thinned(2048)
        self._spells: Thinned[Spell] = Thinned(1024)
        self._finder, self._fixations = SpellFinder(), 0
        self.use(calibration, PUT_ON_AGAIN)

    def use(self, calibration: Model | None, doubt: float = 0.0) -> None:
        """From now on. ``doubt`` is the chance that the headset has slipped since it was made."""
        self.calibrated = calibration is not None
        self._start(calibration, doubt)

    def _start(self, model: Model | None, doubt: float) -> None:
        self.model = self._now = model
        self._slips = SlipFilter(model, doubt) if isinstance(model, RefractingEye) else None
        self._history: list[tuple[float, complex]] = []
        self._spell_time: float | None = None

    def follow(self, time: float, pupil: Ellipse | None, confidence: float) -> dict[str, float]:
        """The columns of track.csv that this class answers for."""
        if pupil is None:
            if blink := time - self._last_seen <= BLINK_SECONDS:
                self._last_shut = time
            return {"blink": int(blink)}
        self._last_seen = time
        if self._on_face:
            if confidence > _SURE and self._irises.wants_next():
                self._irises.items.append(pupil)
            self.model = self._now = self.model or usual_on_face([pupil])
        else:
            if not self.model:
                self._fit([Spell.of(time, [(pupil, confidence)])])
            if spell := self._finder.add(time, pupil, confidence):
                self._learn(spell)
        blink = time - self._last_shut <= OPENING_SECONDS
        return {"blink": int(blink)} | self.angles(pupil.x, pupil.y)

    def angles(self, x: float, y: float, time: float | None = None) -> dict[str, float]:
        """With the slip as it is now, or as `improve` found it to be at ``time``."""
        model = self._now
        if time is not None and self._history and isinstance(self.model, RefractingEye):
            index = min(
                bisect_right(self._history, time, key=lambda h: h[0]), len(self._history) - 1
            )
            model = self.model.moved(self._history[index][1])
        assert model, "a model exists from the first pupil on"
        h, v = model.gaze(x, y)
        return {"gaze_h_deg": round(h, 3), "gaze_v_deg": round(v, 3)}

    def improve(self) -> bool:
        """Fit the model to the whole run, unless it is calibrated. Says if it changed."""
        if self.calibrated or not (self._irises.items or self._spells.items):
            return False
        if self._on_face:
            self.model = self._now = usual_on_face(self._irises.items)
        else:
            self._fit(self._spells.items)
        return True

    def _learn(self, spell: Spell) -> None:
        if not self.calibrated:
            if self._spells.wants_next():
                self._spells.items.append(spell)
            self._fixations += spell.number == 1
            if spell.number == 1 and self._fixations in REFITS:
                return self._fit(self._spells.items)
        self._see(spell)

    def _see(self, spell: Spell) -> complex:
        if not (self._slips and isinstance(self.model, RefractingEye)):
            return 0j
        seconds = 0 if self._spell_time is None else max(spell.time - self._spell_time, 0)
        self._spell_time, before = spell.time, self._slips.shift
        self._slips.see(spell.sight, spell.confidence, seconds, 1 / spell.number**2)
        if self._slips.shift != before:
            self._now = self.model.moved(self._slips.shift)
        return self._slips.shift

    def _fit(self, spells: list[Spell]) -> None:
        """A slip among them spoils the first fit, so there is a second with the slips taken out."""
        firsts = [index for index, spell in enumerate(spells) if spell.number == 1] or [0]
        seen, shifts = as_fixations(spells), np.zeros(len(spells), complex)
        diameter = float(np.median([spell.diameter for spell in spells]))
        for _ in range(2):
            steady = Fixations(seen.places - shifts, seen.flatness, seen.confidences)[
                np.array(firsts)
            ]
            self._start(self_calibrate_refracting(steady, diameter, self.camera), PUT_ON_AGAIN)
            if len(firsts) < REFITS[2]:  # Too few to tell a slip from a poor fit.
                self._slips = None
                return
            shifts = np.array([self._see(spell) for spell in spells])
            self._history = [
                (spell.time, shift) for spell, shift in zip(spells, shifts, strict=True)
            ]
            if not shifts.any():
                return
