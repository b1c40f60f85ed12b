"""Finds a refracting eye: from known targets, or from the pupil's changing shape alone."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from blisscam.tracking.ellipse import Floats
from blisscam.tracking.gaze.fitting import calibrate
from blisscam.tracking.gaze.refracting import FLATTENING, RADIUS_MM, RefractingEye, directions

WANDER_DEGREES = 0.3
"""How far a person's fixation is from its target."""
SHAPE_ERROR = 0.012
"""Of a well-seen pupil's flatness."""
USUAL_DISTANCE_MM, DISTANCE_SPREAD = 55, 0.35
USUAL_PUPIL_MM, PUPIL_SPREAD = 4.2, 0.4
"""The spreads are of the logarithm."""


@dataclass(frozen=True)
class Camera:
    size: tuple[int, ...]
    focal: float | None = None
    """In pixels, if the user knows it."""

    @property
    def middle(self) -> tuple[float, float]:
        return (self.size[0] - 1) / 2, (self.size[1] - 1) / 2

    def focal_for(self, radius: float, log_distance: float = 0) -> float:
        return self.focal or radius * USUAL_DISTANCE_MM * math.exp(log_distance) / RADIUS_MM


@dataclass(frozen=True)
class Fixations:
    """An entry for each. A place and a flatness are as in ``Sight``."""

    places: np.ndarray
    flatness: np.ndarray
    confidences: Floats

    def __getitem__(self, chosen: np.ndarray | slice) -> "Fixations":
        return Fixations(self.places[chosen], self.flatness[chosen], self.confidences[chosen])

    def shape_misfit(self, eye: RefractingEye) -> Floats:
        off = (eye.expected_flatness(self.places) - self.flatness) / shape_error(self.confidences)
        return np.r_[off.real, off.imag]


def shape_error(confidence: np.ndarray | float) -> np.ndarray:
    """A lid over the pupil spoils its shape much sooner than its place."""
    return SHAPE_ERROR / np.clip(confidence, 0.3, 1) ** 5


def _own_shape(eye: RefractingEye, p: Floats) -> RefractingEye:
    """From three numbers, each in units of how much people differ."""
    own = 0.025 * float(p[0]), 0.025 * float(p[1])
    return replace(eye, own_flatness=own, flattening=FLATTENING[0] * math.exp(0.05 * p[2]))


def calibrate_refracting(targets: Floats, seen: Fixations, camera: Camera) -> RefractingEye:
    """The places fix the gaze. The shapes fix the eyeball's centre, from which slips count."""
    rough = calibrate(targets, np.c_[seen.places.real, seen.places.imag], seen.confidences)
    size, weights = abs(rough.radius[0]), seen.confidences[:, None] ** 2 / WANDER_DEGREES

    def model(p: Floats) -> RefractingEye:
        x, y, log_radius, log_distance, a, b, c, h, v = p[:9].tolist()
        radius = size * math.exp(log_radius)
        eye = RefractingEye(
            centre=(size * x, size * y),
            radius=radius,
            focal=camera.focal_for(radius, DISTANCE_SPREAD * log_distance),
            middle=camera.middle,
            mirrored=bool(rough.radius[0] < 0),
            turn=(a, b, c),
            kappa=(4 * h, 2 * v),
        )
        return _own_shape(eye, p[9:])

    def misfit(p: Floats) -> Floats:
        eye = model(p)
        return np.r_[((eye.gazes(seen.places) - targets) * weights).ravel(), seen.shape_misfit(eye)]

    def cost(p: Floats, robust: float) -> Floats:
        off = misfit(p)
        # An artificial eye has no cornea, so the flattening may be far from a person's.
        flattening = p[11] / (1 + p[11] ** 2) ** 0.4
        return np.r_[off / (1 + (off / robust) ** 2) ** 0.35, p[3], p[7:11], flattening]

    # Nine places leave the centre in doubt, so the shapes' own centre is tried as a start too.
    alone = self_calibrate_refracting(seen, size * USUAL_PUPIL_MM / RADIUS_MM, camera)
    fits = []
    for centre in (rough.centre, alone.centre):
        start = np.r_[np.divide(centre, size), np.zeros(10)]
        axes = directions(model(start).gazes(seen.places))
        start[4:7] = Rotation.align_vectors(axes, directions(targets))[0].as_rotvec()
        near = least_squares(cost, start, args=(10,), max_nfev=25)
        fits.append(least_squares(cost, near.x, args=(2,), max_nfev=25))
    return model(min(fits, key=lambda fit: fit.cost).x)


def self_calibrate_refracting(seen: Fixations, diameter: float, camera: Camera) -> RefractingEye:
    """A round pupil looks flatter the farther it turns from the camera, which gives the scale.

    An eye that hardly moves is taken to have a usual pupil, of ``diameter`` pixels. Gaze is taken
    from the pupil's median place.
    """
    rest = complex(np.median(seen.places.real), np.median(seen.places.imag))
    usual, weight = diameter * RADIUS_MM / USUAL_PUPIL_MM, math.sqrt(30 / max(len(seen.places), 30))

    def model(p: Floats) -> RefractingEye:
        radius = usual * math.exp(PUPIL_SPREAD * p[2])
        centre, focal = (
            rest - 0.5 * radius * complex(*p[:2]),
            camera.focal_for(radius, DISTANCE_SPREAD * p[3]),
        )
        eye = RefractingEye(
            centre=(centre.real, centre.imag), radius=radius, focal=focal, middle=camera.middle
        )
        return _own_shape(eye, p[4:])

    def cost(p: Floats) -> Floats:
        off = seen.shape_misfit(model(p))
        return np.r_[weight * off / (1 + (off / 2) ** 2) ** 0.3, p]

    tilt = 2 * np.sqrt(complex(seen.flatness.mean()) / FLATTENING[0])
    starts = (np.r_[side * tilt.real, side * tilt.imag, np.zeros(5)] for side in (1, -1))
    eye = model(min((least_squares(cost, s, max_nfev=25) for s in starts), key=lambda f: f.cost).x)
    ahead = directions(eye.gazes(np.array([rest])))
    a, b, c = Rotation.align_vectors(ahead, [[0, 0, 1]])[0].as_rotvec().tolist()
    return replace(eye, turn=(a, b, c))
