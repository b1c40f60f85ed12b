"""Finds the plain eye model from known targets."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from blisscam.errors import BlisscamError
from blisscam.tracking.ellipse import Floats
from blisscam.tracking.gaze.eye_model import EyeModel

LEAST_TARGETS = 5
RADIUS_MM = 10.4
"""From a usual eye's centre of rotation to its iris."""


def rough_fit(targets: Floats, pupils: Floats) -> tuple[Floats, float, float, float]:
    """A linear fit, which refuses targets and pupils that cannot make a calibration.

    Returns the pupil's position when the eye looks ahead, the pixels per radian, -1 for a mirrored
    picture or else 1, and the camera's roll.
    """
    distinct = np.unique(targets, axis=0)
    if len(distinct) < LEAST_TARGETS or np.linalg.svd(distinct - distinct.mean(axis=0))[1][1] < 2:
        raise BlisscamError(
            f"calibration needs a pupil at {LEAST_TARGETS} or more targets that are not in one "
            f"line, and has {len(distinct)}; nine in a 3x3 grid work well"
        )
    terms = np.c_[np.radians(targets) * (1, -1), np.ones(len(targets))]
    (right, down, origin), *_ = np.linalg.lstsq(terms, pupils)
    size, mirror = np.linalg.norm([right, down], 2), np.sign(np.linalg.det([right, down]))
    if size < 1 or not mirror:
        raise BlisscamError("the pupil does not move from target to target; check their frames")
    return origin, float(size), mirror, math.atan2(right[1], mirror * right[0])


def calibrate(targets: Floats, pupils: Floats, confidences: Floats) -> EyeModel:
    """The model that best takes rows of gaze angles to rows of pupil centres.

    A partly hidden pupil counts for less, and the loss is robust, so that a target which the eye
    missed does little harm.
    """
    origin, size, mirror, roll = rough_fit(targets, pupils)
    weights = confidences[:, None] ** 4 / (size * math.radians(0.1))

    def model(p: Floats) -> EyeModel:
        x, y, radius, aspect, nearness, a, b, c = p.tolist()
        radii = mirror * radius, radius * aspect
        return EyeModel(centre=(x, y), radius=radii, nearness=nearness, turn=(a, b, c))

    def misfit(p: Floats) -> Floats:
        priors = (p[3] - 1) / 0.02, (p[4] - 0.2) / 0.15  # Square pixels; a camera a few cm away.
        return np.r_[((model(p).pupil(targets) - pupils) * weights).ravel(), priors]

    # Foreshortening looks alike from either side, so start from several camera positions.
    fits = []
    for tilt in ((0.3, 0.3), (0.3, -0.3), (-0.3, 0.3), (-0.3, -0.3)):
        turn = Rotation.from_rotvec([0, 0, roll]) * Rotation.from_rotvec([*tilt, 0])
        start = np.r_[0, 0, 0.8 * size, 1, 0.2, turn.as_rotvec()]
        start[:2] = origin - model(start).pupil(np.zeros((1, 2)))[0]
        limits = np.array(
            [(-np.inf, np.inf)] * 2 + [(0.1, np.inf), (0.3, 3), (0, 0.7)] + [(-9, 9)] * 3
        )
        near = least_squares(
            misfit, start, bounds=limits.T, x_scale="jac", loss="soft_l1", max_nfev=40
        )
        fits.append(
            least_squares(
                misfit,
                near.x,
                bounds=limits.T,
                x_scale="jac",
                loss="cauchy",
                f_scale=2,
                max_nfev=40,
            )
        )
    return model(min(fits, key=lambda fit: fit.cost).x)


def usual_on_face(irises: Sequence[complex]) -> EyeModel:
    """An average eye, in millimetres on the head. The iris's median position counts as ahead."""
    x, y = np.median([(iris.real, iris.imag) for iris in irises], axis=0).tolist()
    return EyeModel(centre=(x, y), radius=(RADIUS_MM, RADIUS_MM))
