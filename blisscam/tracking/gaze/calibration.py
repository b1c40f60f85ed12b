"""From fixations of known targets to an eye model, without those that missed their target."""

from dataclasses import dataclass, replace

import numpy as np

from blisscam.tracking.ellipse import Floats
from blisscam.tracking.gaze.calibration_file import Model
from blisscam.tracking.gaze.fitting import LEAST_TARGETS, calibrate
from blisscam.tracking.gaze.refracting_fit import Camera, Fixations, calibrate_refracting

MISSED_DEGREES = 2.0
"""A fixation is dropped if it is this far off, and three times as far as the median one."""


@dataclass(frozen=True)
class Calibration:
    model: Model
    kept: np.ndarray
    """Whether each target was used."""
    errors: Floats
    """Degrees at each target."""
    unseen_error: float | None
    """The mean at a kept target, when the model is fitted to the others. It needs seven."""

    def summary(self) -> str:
        fitted = f"{self.kept.sum()} targets, fitted to {self.errors[self.kept].mean():.2f} degrees"
        if self.unseen_error is None:
            return f"{fitted} on average"
        return f"{fitted} on average, and {self.unseen_error:.2f} at a target left out of the fit"


def calibrated(
    targets: Floats,
    seen: Fixations,
    camera: Camera,
    on_face: str | None = None,
    *,
    check: bool = True,
) -> Calibration:
    """The eye is a plain sphere on a face, and where the pupils' shapes are not known.

    ``check`` finds the error at unseen targets, which takes a fit for each.
    """
    plain = bool(on_face) or bool(np.isnan(seen.flatness).any())

    def fit(chosen: np.ndarray) -> tuple[Model, Floats]:
        some = seen[chosen]
        model: Model
        if plain:
            places = np.c_[some.places.real, some.places.imag]
            model = replace(calibrate(targets[chosen], places, some.confidences), on_face=on_face)
        else:
            model = calibrate_refracting(targets[chosen], some, camera)
        gazes = np.array([model.gaze(place.real, place.imag) for place in seen.places])
        return model, np.hypot(*(gazes - targets).T)

    kept, numbers = np.ones(len(targets), bool), np.arange(len(targets))
    model, errors = fit(kept)
    while kept.sum() > LEAST_TARGETS + 1:
        worst = np.argmax(errors * kept)
        if errors[worst] < max(MISSED_DEGREES, 3 * np.median(errors[kept])):
            break
        kept[worst] = False
        model, errors = fit(kept)
    unseen = None
    if check and kept.sum() >= LEAST_TARGETS + 2:
        few = numbers[kept][:: 1 + (kept.sum() - 1) // 9]
        unseen = float(np.mean([fit(kept & (numbers != n))[1][n] for n in few]))
    return Calibration(model, kept, errors, unseen)
