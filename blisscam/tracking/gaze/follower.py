"""Gaze and blinks, frame by frame."""

import math

from blisscam.tracking.ellipse import Ellipse
from blisscam.tracking.gaze.eye_model import EyeModel
from blisscam.tracking.gaze.fitting import guess, self_calibrate, usual_on_face
from blisscam.tracking.thinned import Thinned

BLINK_SECONDS = 0.5
OPENING_SECONDS = 0.02
"""A pupil comes and goes between the lashes of an opening eye. That is still the same blink."""
_SURE = 0.8


class GazeFollower:
    """With no calibration it starts from a guess, and can make a better model as frames go by.

    ``on_face`` says that it is given the iris in millimetres on the head, in the pupil's place.
    """

    def __init__(self, calibration: EyeModel | None = None, *, on_face: bool = False) -> None:
        self._on_face = on_face
        self.model, self.calibrated = calibration, calibration is not None
        self._last_seen = self._last_shut = -math.inf
        self._sure: Thinned[Ellipse] = Thinned(2048)

    def follow(self, time: float, pupil: Ellipse | None, confidence: float) -> dict[str, float]:
        """The columns of track.csv that this class answers for."""
        if pupil is None:
            if blink := time - self._last_seen <= BLINK_SECONDS:
                self._last_shut = time
            return {"blink": int(blink)}
        self._last_seen = time
        self.model = self.model or (usual_on_face([pupil]) if self._on_face else guess(pupil))
        if confidence > _SURE and self._sure.wants_next():
            self._sure.items.append(pupil)
        return {"blink": int(time - self._last_shut <= OPENING_SECONDS)} | self.angles(
            pupil.x, pupil.y
        )

    def angles(self, x: float, y: float) -> dict[str, float]:
        assert self.model, "a model exists from the first pupil on"
        h, v = self.model.gaze(x, y)
        return {"gaze_h_deg": round(h, 3), "gaze_v_deg": round(v, 3)}

    def improve(self) -> bool:
        """Fit the model to the pupils so far, unless it is calibrated. Says if it changed."""
        if self.calibrated or not self._sure.items:
            return False
        self.model = (usual_on_face if self._on_face else self_calibrate)(self._sure.items)
        return True
