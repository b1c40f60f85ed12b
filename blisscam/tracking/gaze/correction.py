"""A polynomial that takes an eye model's angles to the targets' own.

No model fits a real person: the head turns a little towards each target, the pixels may not be
square, and the cornea is no sphere.
"""

from dataclasses import dataclass, replace

import numpy as np

from blisscam.tracking.ellipse import Floats
from blisscam.tracking.gaze.eye_model import EyeModel
from blisscam.tracking.gaze.fixations import Observation
from blisscam.tracking.gaze.refracting import RefractingEye

PENALTIES = (1e6, 3, 0.3)
"""Ridge penalties on the quadratic terms. They give fits from linear to almost freely quadratic."""


def terms(points: Floats) -> Floats:
    """1, x, y, xy, x² and y², for rows of x and y."""
    x, y = points.T
    return np.stack([np.ones_like(x), x, y, x * y, x * x, y * y], axis=-1)


def spread(points: Floats) -> float:
    return float(np.sqrt(points.var(axis=0).sum()))


@dataclass(frozen=True)
class CorrectedEye:
    eye: EyeModel | RefractingEye
    across: tuple[float, ...]
    up: tuple[float, ...]
    """The coefficients of the `terms` of the eye's angles, in degrees."""
    fixations: tuple[Observation, ...] = ()
    """The pupil at each target. These show the slip filter how the pupil looks with no slip."""

    @property
    def on_face(self) -> str | None:
        return self.eye.on_face

    def moved(self, shift: complex) -> "CorrectedEye":
        return replace(self, eye=self.eye.moved(shift))

    def gaze(self, x: float, y: float) -> tuple[float, float]:
        values = terms(np.array(self.eye.gaze(x, y)))
        return float(values @ self.across), float(values @ self.up)


def correct(
    eye: EyeModel | RefractingEye, places: list[complex], targets: Floats
) -> tuple[CorrectedEye, Floats, Floats]:
    """Fits the correction. Also returns each target's error, both in the fit and when left out.

    The correction is a mean of ridge regressions, each weighted by how well it predicts left-out
    targets. With so few targets, that is steadier than taking only the best one.
    """
    angles = np.array([eye.gaze(place.real, place.imag) for place in places])
    design, quadratic = terms(angles), np.diag([0, 0, 0, 1, 1, 1]) * spread(angles) ** 4
    solvers = np.array(
        [np.linalg.pinv(np.r_[design, np.sqrt(p * quadratic)])[:, : len(design)] for p in PENALTIES]
    )
    hats = design @ solvers
    free = np.maximum(1 - np.einsum("pii->pi", hats), 1e-6)
    left_out = (hats @ targets - targets) / free[..., None]
    squares = np.mean(left_out**2, axis=(1, 2)) + 1e-12
    weights = (squares.min() / squares) ** (len(targets) / 2)
    coefficients = np.average(solvers @ targets, 0, weights)
    across, up = map(tuple, coefficients.T.tolist())
    errors = design @ coefficients - targets, np.average(left_out, 0, weights)
    return CorrectedEye(eye, across, up), np.hypot(*errors[0].T), np.hypot(*errors[1].T)
