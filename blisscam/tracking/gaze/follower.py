"""Gaze and blinks, frame by frame."""

import math
from bisect import bisect_right

from blisscam.tracking.ellipse import Ellipse
from blisscam.tracking.gaze.calibration_file import Model
from blisscam.tracking.gaze.correction import CorrectedEye
from blisscam.tracking.gaze.fitting import usual_on_face
from blisscam.tracking.gaze.fixations import UNSEEN, Fixation, FixationFinder, Observation
from blisscam.tracking.gaze.refracting import RefractingEye
from blisscam.tracking.gaze.refracting_fit import Camera, self_calibrate_refracting
from blisscam.tracking.gaze.slip import Slip, SlipFilter
from blisscam.tracking.thinned import Thinned

BLINK_SECONDS = 0.5
OPENING_SECONDS = 0.02
"""A pupil comes and goes between the lashes of an opening eye. That is still the same blink."""
PUT_ON_AGAIN = 0.3
"""The chance that the headset has moved since a stored calibration was made."""
REFITS = (4, 8, 16, 32, 64)
"""With no calibration, the model is fitted anew after so many fixations at new places."""
_SURE = 0.8


class GazeFollower:
    """Turns each frame's pupil into gaze angles and a blink flag.

    With no calibration, it starts from an assumed pupil of 4.2 mm, and fits the eye model again
    after each of ``REFITS`` fixations. The live view shows the gaze as it is known at the time.
    track.csv is written with the final model, and corrects each slip from the moment it began.

    With ``on_face``, it is given the iris in millimetres on the head, in place of the pupil.
    """

    def __init__(
        self,
        calibration: Model | None = None,
        *,
        on_face: bool = False,
        camera: Camera | None = None,
        slip_filter: bool = True,
    ) -> None:
        self._on_face, self.camera = on_face, camera or Camera((640, 400))
        self._slip_filter = slip_filter
        self._last_seen = self._last_shut = -math.inf
        self._irises: Thinned[complex] = Thinned(2048)
        self._fixations: Thinned[Fixation] = Thinned(1024)
        self._finder, self._places = FixationFinder(), 0
        self.model: Model | None = None
        self._filter: SlipFilter | None = None
        self._replaced: list[tuple[float, Model, SlipFilter | None]] = []
        """Each earlier calibration, after the time of the last pupil that it served."""
        self.calibrated = self.calibrated_late = False
        self.calibrated_at: list[float] = []
        """When calibrations came in mid-run. It is ``calibrated_late`` if it had none before."""
        self.use(calibration, PUT_ON_AGAIN)

    def use(self, calibration: Model | None, doubt: float = 0.0) -> None:
        """Switches to a calibration. The first one also applies to the frames before it.

        ``doubt`` is the probability that the headset has slipped since the calibration was made.
        """
        if self.model and math.isfinite(self._last_seen):
            self.calibrated_at.append(self._last_seen)
            if self.calibrated:
                self._replaced.append((self._last_seen, self.model, self._filter))
            else:
                self.calibrated_late = True
        self.model, self.calibrated, self._filter = calibration, calibration is not None, None
        if not self._slip_filter:
            return
        if isinstance(calibration, RefractingEye):  # Of version 3, with no shapes to start from.
            self._filter = SlipFilter(calibration, rough=True)
        elif isinstance(calibration, CorrectedEye) and isinstance(calibration.eye, RefractingEye):
            known = calibration.fixations
            self._filter = SlipFilter(calibration.eye, known, doubt=doubt) if known else None

    @property
    def slips(self) -> list[Slip]:
        filters = *(used for *_, used in self._replaced), self._filter
        return [slip for used in filters if used for slip in used.slips]

    def follow(
        self, time: float, pupil: Ellipse | None, confidence: float, glint: complex = UNSEEN
    ) -> dict[str, float]:
        """Takes one frame's pupil, and returns its blink and gaze columns for track.csv."""
        if pupil is None:
            if blink := time - self._last_seen <= BLINK_SECONDS:
                self._last_shut = time
            return {"blink": int(blink)}
        self._last_seen = time
        place, seen = complex(pupil.x, pupil.y), Observation.of(pupil, confidence, glint)
        if not self.calibrated and (pixel := self.camera.pixel) != (1, 1):
            seen = Observation.of(pupil.mapped(pixel, (0, 0)), confidence)
            seen = seen._replace(place=self.camera.upright(place), glint=self.camera.upright(glint))
        self.see(time, seen)
        blink = time - self._last_shut <= OPENING_SECONDS
        return {"blink": int(blink)} | self.columns(place, time)

    def see(self, time: float, seen: Observation) -> None:
        if self._on_face:
            if seen.confidence > _SURE and self._irises.wants_next():
                self._irises.items.append(seen.place)
            self.model = self.model or usual_on_face([seen.place])
            return
        self.model = self.model or self_calibrate_refracting([seen], self.camera)
        if not (fixation := self._finder.add(time, seen)):
            return
        if self._filter:
            self._filter.see(fixation)
        if not self.calibrated:
            if self._fixations.wants_next():
                self._fixations.items.append(fixation)
            self._places += fixation.weight == 1
            if fixation.weight == 1 and self._places in (1, *REFITS):
                self._fit()

    def gaze(self, place: complex, time: float) -> tuple[float, float]:
        """The angles for a pupil at ``place``, corrected for the estimated slip at ``time``."""
        assert self.model, "a model exists from the first pupil on"
        earlier = ((model, used) for until, model, used in self._replaced if time <= until)
        model, used = next(earlier, (self.model, self._filter))
        model = model.moved(shift) if (shift := _shift(used, time)) else model
        place = place if self.calibrated else self.camera.upright(place)
        h, v = model.gaze(place.real, place.imag)
        return round(h, 3), round(v, 3)

    def columns(self, place: complex, time: float) -> dict[str, float]:
        h, v = self.gaze(place, time)
        return {"gaze_h_deg": h, "gaze_v_deg": v}

    def improve(self) -> bool:
        """Makes a run's final fit. Returns whether the earlier gazes should be redone."""
        if self.calibrated or not (self._irises.items or self._fixations.items):
            return self.calibrated_late or bool(self.slips)
        if self._on_face:
            self.model = usual_on_face(self._irises.items)
        else:
            self._fit()
        return True

    def _fit(self) -> None:
        """Fits the eye model to the fixations so far, less their slips, and restarts the filter."""
        fixations = self._fixations.items
        steady = [
            seen._replace(place=seen.place - _shift(self._filter, time))
            for time, seen, weight in fixations
            if weight == 1
        ]
        self.model = self_calibrate_refracting(steady, self.camera)
        # Later on, the filter has seen more fixations than are kept.
        if self._slip_filter and self._places <= REFITS[-1]:
            self._filter = SlipFilter(self.model, rough=True)
            for fixation in fixations:
                self._filter.see(fixation)


def _shift(slip_filter: SlipFilter | None, time: float) -> complex:
    history = slip_filter.history if slip_filter else []
    index = bisect_right(history, time, key=lambda entry: entry[0])
    return history[index - 1][1] if index else 0j
