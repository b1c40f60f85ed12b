"""Finds a refracting eye: from known targets, or from the pupil's changing shape alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from blisscam.tracking.ellipse import Floats
from blisscam.tracking.gaze.correction import spread, terms
from blisscam.tracking.gaze.fitting import rough_fit
from blisscam.tracking.gaze.fixations import Observation
from blisscam.tracking.gaze.refracting import FLATTENING, RADIUS_MM, RefractingEye, directions

WANDER_DEGREES = 0.5
"""How far a person's fixation is from its target."""
CORRECTION_DEGREES = 0, 1.5, 1.5, 0.3, 0.3, 0.3
"""The usual size of each term of a correction. The eye's own turn takes the constant's place."""
SHAPE_ERROR = 0.03
"""How far a real, well-seen pupil's flatness is from the model's, along each axis."""
STEEPEST = 0.9
"""The sine of the farthest turn from the camera at which a pupil is still found."""
USUAL_DISTANCE_MM, DISTANCE_SPREAD = 55, 0.35
USUAL_PUPIL_MM, PUPIL_SPREAD = 4.2, 0.4
"""The spreads are of the logarithm."""


@dataclass(frozen=True)
class Camera:
    size: tuple[int, ...]
    focal: float | None = None
    """In pixels, if the user knows it."""
    pixel: tuple[float, float] = (1.0, 1.0)
    """The scale about the middle that makes the picture upright, and its pixels square."""

    @property
    def middle(self) -> tuple[float, float]:
        return (self.size[0] - 1) / 2, (self.size[1] - 1) / 2

    def upright(self, place: complex) -> complex:
        off = place - complex(*self.middle)
        return complex(*self.middle) + complex(off.real * self.pixel[0], off.imag * self.pixel[1])

    def focal_for(self, radius: float, log_distance: float = 0) -> float:
        return self.focal or radius * USUAL_DISTANCE_MM * math.exp(log_distance) / RADIUS_MM


def shape_doubt(confidence: np.ndarray | float) -> np.ndarray:
    """The factor by which a shape's error exceeds the usual. An eyelid distorts a shape easily."""
    return np.clip(confidence, 0.3, 1) ** -3


def _shape_misfit(eye: RefractingEye, seen: np.ndarray) -> Floats:
    """``seen`` has a row for each observation. A shape that is far off has little pull."""
    places, shapes, _, confidences, _ = seen.T
    off = (eye.expected_flatness(places) - shapes) / (SHAPE_ERROR * shape_doubt(confidences.real))
    off = np.nan_to_num(off)  # A centroid has no shape.
    off = off / (1 + np.abs(off / 2) ** 2) ** 0.35
    return np.r_[off.real, off.imag]


def _tilts(seen: np.ndarray) -> tuple[complex, complex]:
    """The sine of the eye's mean turn from the camera. A shape does not tell to which side."""
    tilt = np.sqrt(np.nan_to_num(seen[:, 1]).mean() / FLATTENING[0])
    tilt *= 0.7 / max(abs(tilt), 0.7)
    return tilt, -tilt


def _own_shape(eye: RefractingEye, p: Floats) -> RefractingEye:
    """Sets this person's flatness and flattening from three numbers, in standard deviations."""
    own = 0.025 * float(p[0]), 0.025 * float(p[1])
    return replace(eye, own_flatness=own, flattening=FLATTENING[0] * math.exp(0.05 * p[2]))


def calibrate_refracting(
    targets: Floats, observations: Sequence[Observation], camera: Camera
) -> RefractingEye:
    """Fits the eye to known targets. They give its size, and the pupil's shapes give its centre.

    Errors that the correction can remove are given little weight, so they do not distort the eye.
    """
    seen = np.array(observations, complex)
    places = seen[:, 0]
    _, size, mirror, _ = rough_fit(targets, np.c_[places.real, places.imag])
    sizes = terms((targets - targets.mean(axis=0)) / spread(targets)) * CORRECTION_DEGREES
    errors = sizes @ sizes.T + WANDER_DEGREES**2 * np.eye(len(targets))
    whiten = np.linalg.inv(np.linalg.cholesky(errors))

    def model(p: Floats) -> RefractingEye:
        x, y, log_radius, log_distance, a, b, c, h, v = p[:9].tolist()
        radius = size * math.exp(log_radius)
        eye = RefractingEye(
            centre=(size * x, size * y),
            radius=radius,
            focal=camera.focal_for(radius, DISTANCE_SPREAD * log_distance),
            middle=camera.middle,
            mirrored=bool(mirror < 0),
            turn=(a, b, c),
            kappa=(4 * h, 2 * v),
        )
        return _own_shape(eye, p[9:])

    def cost(p: Floats) -> Floats:
        eye = model(p)
        off = whiten @ (eye.gazes(places) - targets)
        # An artificial eye has no cornea, so the flattening may be far from a person's.
        flattening = p[11] / (1 + p[11] ** 2) ** 0.4
        tilts = (places - complex(*eye.centre)) / eye.radius
        beyond = 50 * np.maximum(np.abs(tilts) - STEEPEST, 0)
        usual = 2 * tilts.real.mean(), 2 * tilts.imag.mean(), 2 * p[2], p[3], *p[7:11], flattening
        return np.r_[off.ravel(), _shape_misfit(eye, seen), beyond, usual]

    fits = []
    for tilt in _tilts(seen):
        radius = 1.2 * size
        while np.abs((places - places.mean()) / radius + tilt).max() > STEEPEST:
            radius *= 1.1
        centre = (places.mean() - tilt * radius) / size
        start = np.r_[centre.real, centre.imag, math.log(radius / size), np.zeros(9)]
        axes = directions(model(start).gazes(places))
        start[4:7] = Rotation.align_vectors(axes, directions(targets))[0].as_rotvec()
        fits.append(least_squares(cost, start, max_nfev=25, ftol=1e-4))
    return model(min(fits, key=lambda fit: fit.cost).x)


def self_calibrate_refracting(observations: Sequence[Observation], camera: Camera) -> RefractingEye:
    """A round pupil looks flatter the farther it turns from the camera, which gives the scale.

    An eye that hardly moves is taken to have a pupil of the usual size. Gaze is taken from the
    pupil's median place.
    """
    seen, median = np.array(observations, complex), Observation.median(observations)
    rest, usual = median.place, median.diameter * RADIUS_MM / USUAL_PUPIL_MM
    weight = math.sqrt(100 / max(len(seen), 100))  # Errors that repeat do not average away.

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
        return np.r_[weight * _shape_misfit(model(p), seen), p]

    starts = (np.r_[2 * tilt.real, 2 * tilt.imag, np.zeros(5)] for tilt in _tilts(seen))
    eye = model(min((least_squares(cost, s, max_nfev=25) for s in starts), key=lambda f: f.cost).x)
    ahead = directions(eye.gazes(np.array([rest])))
    a, b, c = Rotation.align_vectors(ahead, [[0, 0, 1]])[0].as_rotvec().tolist()
    return replace(eye, turn=(a, b, c))
