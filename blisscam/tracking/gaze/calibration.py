"""From fixations of known targets to a map of gaze, without those that missed their target."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from blisscam.errors import BlisscamError
from blisscam.tracking.ellipse import Floats
from blisscam.tracking.gaze.correction import CorrectedEye, correct
from blisscam.tracking.gaze.fitting import LEAST_TARGETS, rough_fit, usual_on_face
from blisscam.tracking.gaze.fixations import UNSEEN, Observation
from blisscam.tracking.gaze.refracting import separation
from blisscam.tracking.gaze.refracting_fit import Camera, calibrate_refracting

MISSED_DEGREES, MISSED_TIMES = 3.0, 4
"""A target is dropped if a fit to the others is this far off at it, and this many times as far as
that fit is, on average, at its own targets when they are left out."""


@dataclass(frozen=True)
class Calibration:
    model: CorrectedEye
    kept: np.ndarray
    """Whether each target was used."""
    errors: Floats
    """Degrees at each target."""
    unseen_error: float | None
    """The mean at a kept target, when the model is fitted to the others. It needs seven."""

    def summary(self, error: float | None = None) -> str:
        """``error`` is a run's at all the targets, in place of the fit's at those that it kept."""
        count = f"{self.kept.sum()} targets"
        if error is None:
            error = self.errors[self.kept].mean()
        elif not self.kept.all():
            count = f"{len(self.kept)} targets, {self.kept.sum()} of them in the fit"
        fitted = f"{count}, {error:.2f} degrees off on average"
        if self.unseen_error is None:
            return fitted
        return f"{fitted}, and {self.unseen_error:.2f} at a target left out of the fit"


def _fit(
    targets: Floats, seen: list[Observation], camera: Camera, on_face: str | None
) -> tuple[CorrectedEye, Floats, Floats]:
    places = [one.place for one in seen]
    if on_face:  # An iris of a few pixels is too noisy to show more than a usual eye.
        rough_fit(targets, np.c_[np.real(places), np.imag(places)])
        return correct(replace(usual_on_face(places), on_face=on_face), places, targets)
    if abs(camera.pixel[0]) != abs(camera.pixel[1]):  # Such pixels stretch the shapes.
        seen = [one._replace(flatness=UNSEEN) for one in seen]
    model, errors, left_out = correct(calibrate_refracting(targets, seen, camera), places, targets)
    shapes = tuple(one._replace(glint=UNSEEN) for one in seen if np.isfinite(one.flatness))
    return replace(model, fixations=shapes), errors, left_out


def calibrated(
    targets: Floats,
    seen: Sequence[Observation],
    camera: Camera,
    on_face: str | None = None,
    *,
    check: bool = True,
) -> Calibration:
    """``check`` finds the error at unseen targets, which takes a fit for each of up to nine."""

    def fit(chosen: np.ndarray) -> tuple[CorrectedEye, Floats, Floats]:
        return _fit(targets[chosen], [seen[n] for n in chosen], camera, on_face)

    def errors_of(model: CorrectedEye) -> Floats:
        gazes = [model.gaze(one.place.real, one.place.imag) for one in seen]
        return separation(np.array(gazes), targets)

    kept, unseen = np.arange(len(targets)), []
    model, errors, left_out = fit(kept)
    with suppress(BlisscamError):  # The others may be in one line, and then this one must stay.
        while len(kept) > LEAST_TARGETS + 1:
            worst = kept[np.argmax(errors * left_out)]  # The others gain most if this one goes.
            without = fit(kept[kept != worst])
            usual = without[2].mean()
            if errors_of(without[0])[worst] < max(MISSED_DEGREES, MISSED_TIMES * usual):
                break
            kept, (model, errors, left_out) = kept[kept != worst], without
    if check and len(kept) >= LEAST_TARGETS + 2:
        for number in kept[:: 1 + (len(kept) - 1) // 9]:
            with suppress(BlisscamError):
                unseen.append(errors_of(fit(kept[kept != number])[0])[number])
    used = np.isin(range(len(targets)), kept)
    return Calibration(model, used, errors_of(model), float(np.mean(unseen)) if unseen else None)
