"""The plain eye model: for a face, for a centroid, and in calibrations of version 1."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from blisscam.tracking.ellipse import Floats


@dataclass(frozen=True, kw_only=True)
class EyeModel:
    """The pupil's centre moves on a sphere, which a pinhole camera looks at.

    Gaze is in degrees, across and then up, as a telescope's azimuth and elevation.
    """

    centre: tuple[float, float]
    """The sphere's centre, in pixels."""
    radius: tuple[float, float]
    """In pixels along x and y. A negative one means a mirrored picture."""
    nearness: float = 0.0
    """The sphere's radius over the camera's distance."""
    turn: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """A rotation vector from the gaze's frame to the camera's: x right, y down, z towards it."""
    on_face: str | None = None
    """Which eye of a face, "left" or "right". Its lengths are then millimetres on the head."""

    def moved(self, shift: complex) -> "EyeModel":
        return replace(self, centre=(self.centre[0] + shift.real, self.centre[1] + shift.imag))

    def pupil(self, gaze: Floats) -> Floats:
        """Pixels for rows of gaze angles."""
        h, v = np.radians(gaze).T
        ahead = np.stack([np.sin(h) * np.cos(v), -np.sin(v), np.cos(h) * np.cos(v)], axis=1)
        seen = Rotation.from_rotvec(self.turn).apply(ahead)
        return self.centre + self.radius * seen[:, :2] / (1 - self.nearness * seen[:, 2:])

    def gaze(self, x: float, y: float) -> tuple[float, float]:
        """The angles for a pupil's centre. Beyond the sphere's outline, those of the outline."""
        offset = np.subtract((x, y), self.centre) / self.radius
        k, r2 = self.nearness, float(offset @ offset)
        # The ray meets the sphere where r2 (1 - k z)² + z² = 1; the nearer point is the pupil.
        z = (k * r2 + math.sqrt(max(1 + r2 * (k * k - 1), 0))) / (1 + k * k * r2)
        a, b, c = Rotation.from_rotvec(self.turn).apply([*offset * (1 - k * z), z], inverse=True)
        return math.degrees(math.atan2(a, c)), math.degrees(math.atan2(-b, math.hypot(a, c)))
