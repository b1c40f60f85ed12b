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
from blisscam.tracking.gaze.slip import SlipFilter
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
    """With no calibration it starts from a guess, and makes a better model as frames go by.

    ``on_face`` says that it is given the iris in millimetres on the head, in the pupil's place.
    """

    def __init__(
        self,
        calibration: Model | None = None,
        *,
        on_face: bool = False,
        camera: Camera | None = None,
        slip: bool = True,
    ) -> None:
        self._on_face, self.camera, self._slip = on_face, camera or Camera((640, 400)), slip
        self._last_seen = self._last_shut = -math.inf
        self._irises: Thinned[complex] = Thinned(2048)
        self._fixations: Thinned[Fixation] = Thinned(1024)
        self._finder, self._places = FixationFinder(), 0
        self.use(calibration, PUT_ON_AGAIN)

    def use(self, calibration: Model | None, doubt: float = 0.0) -> None:
        """From now on. ``doubt`` is the chance that the headset has slipped since it was made."""
        self.model, self.calibrated = calibration, calibration is not None
        self._filter: SlipFilter | None = None
        eye, known = calibration, ()
        if isinstance(calibration, CorrectedEye):
            eye, known = calibration.eye if calibration.fixations else None, calibration.fixations
        if self._slip and isinstance(eye, RefractingEye):
            self._filter = SlipFilter(eye, known, doubt=doubt * bool(known), rough=not known)

    @property
    def slips(self) -> list[tuple[float, complex]]:
        """When the headset slipped, and the eyeball's shift in pixels after it."""
        return self._filter.slips if self._filter else []

    def follow(
        self, time: float, pupil: Ellipse | None, confidence: float, glint: complex = UNSEEN
    ) -> dict[str, float]:
        """The columns of track.csv that this class answers for."""
        if pupil is None:
            if blink := time - self._last_seen <= BLINK_SECONDS:
                self._last_shut = time
            return {"blink": int(blink)}
        self._last_seen = time
        self.see(time, Observation.of(pupil, confidence, glint))
        blink = time - self._last_shut <= OPENING_SECONDS
        return {"blink": int(blink)} | self.angles(pupil.x, pupil.y, time)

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

    def angles(self, x: float, y: float, time: float) -> dict[str, float]:
        """With all that is known by now of the slip at ``time``."""
        assert self.model, "a model exists from the first pupil on"
        shift = self._shift(time)
        h, v = (self.model.moved(shift) if shift else self.model).gaze(x, y)
        return {"gaze_h_deg": round(h, 3), "gaze_v_deg": round(v, 3)}

    def improve(self) -> bool:
        """At the end of a run. Says if `angles` is now better than it was as the frames came."""
        if self.calibrated or not (self._irises.items or self._fixations.items):
            return bool(self.slips)
        if self._on_face:
            self.model = usual_on_face(self._irises.items)
        else:
            self._fit()
        return True

    def _shift(self, time: float) -> complex:
        history = self._filter.history if self._filter else []
        index = bisect_right(history, time, key=lambda entry: entry[0])
        return history[index - 1][1] if index else 0j

    def _fit(self) -> None:
        """To the fixations so far, with their slips taken out. Then it looks for slips anew."""
        fixations = self._fixations.items
        steady = [
            seen._replace(place=seen.place - self._shift(time))
            for time, seen, weight in fixations
            if weight == 1
        ]
        self.model = self_calibrate_refracting(steady, self.camera)
        if self._slip and self._places <= REFITS[-1]:  # Later, the filter has seen more than is kept.
            self._filter = SlipFilter(self.model, rough=True)
            for fixation in fixations:
                self._filter.see(fixation)
