"""Fits the map from pupil to gaze, given the pupil at known targets.

The map is an eye model (`refracting`) followed by a quadratic correction (`correction`). The
correction is used alone on a face, and also when it predicts left-out targets much better without
the eye model. A target that the person clearly missed is dropped.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from blisscam.errors import BlisscamError
from blisscam.tracking.ellipse import Floats
from blisscam.tracking.gaze.correction import CorrectedEye, correct
from blisscam.tracking.gaze.eye_model import EyeModel
from blisscam.tracking.gaze.fitting import LEAST_TARGETS, rough_fit
from blisscam.tracking.gaze.fixations import UNSEEN, Observation
from blisscam.tracking.gaze.refracting import separation
from blisscam.tracking.gaze.refracting_fit import Camera, calibrate_refracting

MISSED_DEGREES, MISSED_TIMES = 3.0, 5
"""A target is dropped if a fit to the other targets misses it by this many degrees, and its
studentised residual is this many times theirs."""


@dataclass(frozen=True)
class Calibration:
    model: CorrectedEye
    kept: np.ndarray
    """Whether each target was used."""
    errors: Floats
    """Degrees at each target."""
    unseen_error: float | None
    """The mean error at a target when the fit uses only the others. It needs six targets."""

    def summary(self, error: float | None = None) -> str:
        """One line for the user. ``error``, if given, replaces the fit's own mean error."""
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
    """Fits the eye model and its correction, or the correction alone if the model does not help."""
    places = [one.place for one in seen]
    (x, y), size, _, _ = rough_fit(targets, np.c_[np.real(places), np.imag(places)])
    flat = EyeModel(centre=(x, y), radius=(5 * size, 5 * size), on_face=on_face)  # Nearly a plane.
    simple = correct(flat, places, targets)
    if on_face:  # An iris of a few pixels is too noisy to show the eyeball's curve.
        return simple
    if abs(camera.pixel[0]) != abs(camera.pixel[1]):  # Such pixels stretch the shapes.
        seen = [one._replace(flatness=UNSEEN) for one in seen]
    model, errors, left_out = correct(calibrate_refracting(targets, seen, camera), places, targets)
    if len(seen) > LEAST_TARGETS + 1 and left_out.mean() > 1.5 * simple[2].mean() + 0.1:
        return simple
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
    """With ``check``, also finds the error at left-out targets, in up to nine more fits."""

    def fit(chosen: np.ndarray) -> tuple[CorrectedEye, Floats, Floats]:
        return _fit(targets[chosen], [seen[n] for n in chosen], camera, on_face)

    def errors_of(model: CorrectedEye) -> Floats:
        gazes = [model.gaze(one.place.real, one.place.imag) for one in seen]
        return separation(np.array(gazes), targets)

    kept, unseen = np.arange(len(targets)), []
    model, errors, left_out = fit(kept)
    with suppress(BlisscamError):  # The others may be in one line, and then this one must stay.
        while len(kept) > LEAST_TARGETS + 1:
            squares = errors * left_out  # These allow for a corner's being harder to find.
            worst = kept[squares.argmax()]
            without = fit(kept[kept != worst])
            stands_out = squares.max() > MISSED_TIMES**2 * np.mean(without[1] * without[2])
            if not (stands_out and errors_of(without[0])[worst] > MISSED_DEGREES):
                break
            kept, (model, errors, left_out) = kept[kept != worst], without
    if check and len(kept) > LEAST_TARGETS:
        for number in kept[:: 1 + (len(kept) - 1) // 9]:
            with suppress(BlisscamError):
                unseen.append(errors_of(fit(kept[kept != number])[0])[number])
    used = np.isin(range(len(targets)), kept)
    return Calibration(model, used, errors_of(model), float(np.mean(unseen)) if unseen else None)
