"""The eye model for close-ups: a pupil behind a cornea, on an eyeball that may slip.

A pupil looks flatter the farther it turns from the camera, and the cornea's refraction reduces that
effect. A pupil's flatness is 1 - (minor axis / major axis)². The fit starts from a published curve
of flatness against angle, and adapts it to each person.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial.transform import Rotation

from blisscam.tracking.ellipse import Ellipse, Floats

RADIUS_MM = 10.3
"""From the centre of rotation to where the pupil seems to be."""
FLATTENING = 0.80, 0.06
"""Seen from an angle with sine s, 1 - (minor / major)² is a s² (1 + b s²). With no cornea it would
be s². These are for cos(angle / 1.12), which Mathur, Gehrmann and Atchison (2013) measured."""


def flatness(pupil: Ellipse) -> complex:
    """A complex number of size 1 - (minor / major)², whose angle is twice the minor axis's."""
    return ((pupil.minor / pupil.major) ** 2 - 1) * complex(
        math.cos(2 * pupil.angle), math.sin(2 * pupil.angle)
    )


def directions(gazes: Floats) -> Floats:
    """Unit vectors, from rows of degrees across and up."""
    h, v = np.radians(gazes).T
    return np.stack([np.sin(h) * np.cos(v), -np.sin(v), np.cos(h) * np.cos(v)], axis=1)


def angles(vectors: Floats) -> Floats:
    """The inverse of `directions`."""
    x, y, z = vectors.T
    return np.degrees(np.stack([np.arctan2(x, z), np.arctan2(-y, np.hypot(x, z))], -1))


def separation(gazes: Floats, others: Floats) -> Floats:
    """The degrees between each of some rows of angles and its partner."""
    chord = np.linalg.norm(directions(gazes) - directions(others), axis=1)
    return np.degrees(2 * np.arcsin(np.minimum(chord / 2, 1)))


@dataclass(frozen=True, kw_only=True)
class RefractingEye:
    """Gaze is in degrees, across and then up. Pixels are the input's, and x + iy where complex."""

    centre: tuple[float, float]
    """The eyeball's centre, in pixels."""
    radius: float
    """The pixels that ``RADIUS_MM`` would span at that centre."""
    focal: float
    """The camera's focal length, in pixels."""
    middle: tuple[float, float]
    """Where the camera's axis meets the picture."""
    mirrored: bool = False
    turn: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """A rotation vector from the gaze's frame to the camera's: x right, y down, z towards it."""
    kappa: tuple[float, float] = (0.0, 0.0)
    """Degrees from the line of sight to the optical axis."""
    own_flatness: tuple[float, float] = (0.0, 0.0)
    """This pupil's flatness when it is seen from straight ahead."""
    flattening: float = FLATTENING[0]

    on_face = None

    def moved(self, shift: complex) -> "RefractingEye":
        return replace(self, centre=(self.centre[0] + shift.real, self.centre[1] + shift.imag))

    @cached_property
    def _turn(self) -> Floats:
        return Rotation.from_rotvec(self.turn).as_matrix()

    def _ray(self, place: np.ndarray | complex) -> tuple[np.ndarray, np.ndarray]:
        """The unit vector from there to the camera, as x + iy and z."""
        off = (complex(*self.middle) - np.asarray(place)) / self.focal
        z = 1 / np.sqrt(1 + off.real**2 + off.imag**2)
        return off * z, z

    def _tilt(self, place: np.ndarray | complex, centre: np.ndarray | complex) -> np.ndarray:
        """The optical axis's part across the ray through ``place``: the sine of the eye's tilt."""
        (across, z), (eye, eye_z) = self._ray(place), self._ray(centre)
        # The ray to the eyeball, in the camera's frame turned straight onto this ray.
        turned = eye - across * (eye_z + (across.conjugate() * eye).real / (1 + z))
        return turned * self.focal / self.radius

    def expected_flatness(
        self, place: np.ndarray | complex, shift: np.ndarray | complex = 0
    ) -> np.ndarray:
        """Of a pupil at ``place``, if the eyeball's centre has moved by ``shift``."""
        tilt = self._tilt(place, complex(*self.centre) + shift)
        square = tilt.real**2 + tilt.imag**2
        seen = self.flattening * tilt**2 * (1 + FLATTENING[1] * square) + complex(
            *self.own_flatness
        )
        # Off its axis a camera stretches shapes outwards. Stretches add as in the Poincaré disc.
        across, z = self._ray(place)
        stretch, size = -(across**2) / (1 + z) ** 2, np.minimum(np.abs(seen), 0.99)
        shape = seen / np.maximum(np.abs(seen), 1e-12) * size / (1 + np.sqrt(1 - size)) ** 2
        shape = (shape + stretch) / (1 + stretch.conjugate() * shape)
        return 4 * shape / (1 + np.abs(shape)) ** 2

    def gazes(self, places: np.ndarray) -> Floats:
        """Rows of angles. Beyond the eyeball's outline, those of the outline."""
        tilt, (across, z) = self._tilt(places, complex(*self.centre)), self._ray(places)
        tilt = tilt / np.maximum(np.abs(tilt), 1)
        along, inward = (
            np.sqrt(np.maximum(1 - np.abs(tilt) ** 2, 0)),
            (across.conjugate() * tilt).real,
        )
        axis = tilt + across * (along - inward / (1 + z))
        seen = np.stack(
            [axis.real * (-1 if self.mirrored else 1), axis.imag, z * along - inward], -1
        )
        return angles(seen @ self._turn) - self.kappa

    def gaze(self, x: float, y: float) -> tuple[float, float]:
        h, v = self.gazes(np.array(complex(x, y))).tolist()
        return h, v
