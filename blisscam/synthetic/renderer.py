"""Draws a subject in a pose, with the labels that belong to the picture."""

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np
from numpy.typing import NDArray

from blisscam.ellipse import Ellipse, Floats
from blisscam.synthetic import textures
from blisscam.synthetic.motion import Pose
from blisscam.synthetic.subject import Subject, log_uniform, rotation
from blisscam.synthetic.textures import SUBPIXEL_BITS, blur, fixed_point, noise, strokes
from blisscam.tracking.base import Part
from golden.noise import NoisyPixels

_ALONG = np.sin(np.linspace(-math.pi / 2, math.pi / 2, 41))


@dataclass(frozen=True)
class Rendering:
    image: np.ndarray
    parts: NDArray[np.uint8]
    """The :class:`Part` at each pixel. Lashes and glints do not change it."""
    pupil: Ellipse
    """The whole pupil, also where lids or the picture's edge hide it."""
    pose: Pose

    @property
    def visible(self) -> float:
        """The share of the pupil that can be seen."""
        area = math.pi / 4 * self.pupil.major * self.pupil.minor
        return min(1.0, np.count_nonzero(self.parts == Part.PUPIL) / area)


class Renderer:
    """One random subject under one random light and camera.

    The pupil and iris are discs that turn with the eyeball, seen through a pinhole. The cornea
    reflects the lamps but does not refract.
    """

    def __init__(self, seed: int, width: int = 640, height: int = 400) -> None:
        geometry, rng, self._noise_rng = np.random.default_rng([0, seed]).spawn(3)
        self.subject = subject = Subject.random(geometry, width, height)
        self._shape = shape = (height, width)
        mm = subject.pixels_per_mm

        # In the infrared an iris may be as bright as the skin, and a hazy pupil far from black.
        skin, sclera = rng.uniform(0.45, 1.0), rng.uniform(0.5, 1.15)
        iris = min(log_uniform(rng, 0.16, 0.75), 0.9 * sclera)
        self._pupil_level = iris * rng.uniform(0.02, 0.62)
        self._pupil_slope = (rng.normal(0, 0.07, 2) * self._pupil_level).tolist()
        self._limbus = rng.uniform(0.02, 0.16)
        self._shadow = rng.uniform(0.1, 0.75), rng.uniform(0.3, 1.5) * mm
        self._liner = rng.uniform(0, 0.9) ** 2, rng.uniform(0.15, 0.9) * mm

        count = int(rng.integers(15, 110))
        self._lash_places = rng.uniform(-0.92, 0.92, (2, count))
        lengths = rng.uniform(0.4, 1, (2, count)) * rng.uniform(2.5, 8)
        lengths[1] *= 0.5 * (rng.random(count) < 0.6)
        self._lash_lengths = lengths
        self._lash_jitter = rng.normal(0, rng.uniform(0.08, 0.3), (2, count, 3))
        self._lash_lift = rng.uniform(-0.35, 1.0)
        self._lash_ink = rng.uniform(0.3, 0.92), rng.uniform(0.05, 0.16) * mm

        lamps = int(rng.choice([0, 1, 1, 2, 2, 2, 4, 6, 8]))
        aims = rng.normal(0, 20, 2) + rng.normal(0, rng.uniform(5, 30), (lamps, 2))
        self._lamps = np.reshape([rotation(*aim) @ (0, 0, -1) for aim in aims], (-1, 3))
        self._glint_radii = log_uniform(rng, 0.1, 0.42) * rng.uniform(0.7, 1.3, lamps) * mm

        self._focus = log_uniform(rng, 0.5, 3.0) * height / 400
        self._gamma = log_uniform(rng, 0.75, 1.3)
        self._veil = rng.uniform(0, 0.35) ** 2
        self._grain = log_uniform(rng, 0.4, 4.0)
        exposure = log_uniform(rng, 0.5, 1.4)

        self._iris = iris * textures.iris(rng)
        self._light = exposure * textures.lighting(rng, subject, shape)
        self._skin = skin * textures.skin(rng, subject, shape)
        self._x, self._y = np.meshgrid(*(np.arange(n, dtype=np.float32) for n in (width, height)))
        self._rest = self._landmarks(Pose())
        self._sclera = sclera * (0.55 + 0.45 * self._blob(self._rest[0], 11 * mm))
        self._sclera *= 1 + rng.uniform(0, 0.05) * noise(rng, shape, mm)
        self._lid_pull = self._blob(self._rest[1], 7 * mm)
        self._noise = rng.standard_normal(2 * width * height, np.float32)

    def render(self, pose: Pose) -> Rendering:
        radiance, parts = self.radiance(pose)
        start = self._noise_rng.integers(radiance.size)
        grain = self._noise[start : start + radiance.size].reshape(radiance.shape)
        levels = cv2.scaleAdd(grain, self._grain, radiance * 255)
        image = cv2.convertScaleAbs(cv2.max(levels, 0))
        return Rendering(image, parts, self.subject.pupil(pose), pose)

    def expose(self, pose: Pose, pixels: NoisyPixels | None) -> Rendering:
        """With 10-bit codes for an image: from ``pixels``, or else from the 8-bit picture."""
        if pixels is None:
            view = self.render(pose)
            return replace(view, image=view.image.astype(np.uint16) << 2)
        light, parts = self.radiance(pose)
        return Rendering(pixels.expose(light), parts, self.subject.pupil(pose), pose)

    def radiance(self, pose: Pose, glint: float = 2.2) -> tuple[Floats, NDArray[np.uint8]]:
        """The light at each pixel, where 1 saturates, with no noise; and the parts.

        ``glint`` is the light at the middle of a lamp's reflection, before the lens blurs it.
        """
        subject = self.subject
        upper, lower = (subject.project(lid, pose) for lid in subject.lids(pose, _ALONG))
        opening = np.zeros(self._shape, np.uint8)
        if pose.closure < 1:
            outline = fixed_point(np.r_[upper, lower[::-1]])
            cv2.fillPoly(opening, [outline], 255, cv2.LINE_8, SUBPIXEL_BITS)
        inside = opening * np.float32(1 / 255)

        eye, parts = self._eyeball(pose)
        depth, reach = self._shadow
        eye *= 1 - depth + depth * blur(inside, reach)
        self._add_glints(eye, pose, glint)
        picture = self._face(pose)
        darkness, thickness = self._liner
        picture *= 1 - darkness * strokes(self._shape, np.stack([upper, lower]), 2 * thickness)
        cv2.copyTo(eye, opening, picture)
        darkness, thickness = self._lash_ink
        picture *= 1 - darkness * strokes(self._shape, self._lashes(pose), thickness)

        picture = cv2.max(blur(picture * self._light, self._focus), 1e-4)
        return picture**self._gamma * (1 - self._veil) + self._veil, parts & opening

    def _blob(self, centre: Floats, radius: float) -> Floats:
        x, y = centre.tolist()
        across = np.exp(-(((self._x[:1] - x) / radius) ** 2) / 2)
        return (across * np.exp(-(((self._y[:, :1] - y) / radius) ** 2) / 2)).astype(np.float32)

    def _landmarks(self, pose: Pose) -> Floats:
        """The pixels of the opening's middle and of the top of the upper lid."""
        middle = np.zeros(1)
        points = np.r_[self.subject.on_face(middle, middle), self.subject.lids(pose, middle)[0]]
        return self.subject.project(points, pose)

    def _face(self, pose: Pose) -> Floats:
        """The skin, moved by the slip and stretched by the upper lid."""
        slip, lid = self._landmarks(pose) - self._rest
        x, y = (
            cv2.scaleAdd(self._lid_pull, 0.7 * (slip[i] - lid[i]), grid - float(slip[i]))
            for i, grid in enumerate((self._x, self._y))
        )
        return cv2.remap(self._skin, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)

    def _window(self, left: float, top: float, right: float, bottom: float) -> tuple[slice, slice]:
        return np.s_[
            max(int(top) - 1, 0) : max(int(bottom) + 3, 0),
            max(int(left) - 1, 0) : max(int(right) + 3, 0),
        ]

    def _eyeball(self, pose: Pose) -> tuple[Floats, NDArray[np.uint8]]:
        subject = self.subject
        eye, parts = self._sclera.copy(), np.full(self._shape, Part.SCLERA, np.uint8)
        iris, pupil = subject.iris(pose), subject.pupil(pose)
        window = self._window(*iris.mapped((1.1, 1.1), (-0.1 * iris.x, -0.1 * iris.y)).bounds)
        x, y = self._x[window], self._y[window]
        if not x.size:
            return eye, parts

        step, corner = 2 * subject.iris_radius / textures.IRIS_SIDE, -subject.iris_radius
        to_plane = np.array([[step, 0, corner], [0, step, corner], [0, 0, 1]])
        to_window = np.array([[1, 0, -x[0, 0]], [0, 1, -y[0, 0]], [0, 0, 1]])
        warp = to_window @ subject.iris_plane(pose) @ to_plane
        disc = cv2.warpPerspective(self._iris, warp, x.shape[::-1], borderMode=cv2.BORDER_REPLICATE)

        in_iris, in_pupil = 1 - iris.radius_at(x, y), 1 - pupil.radius_at(x, y)
        slope_x, slope_y = (2 * slope / pupil.major for slope in self._pupil_slope)
        dark = self._pupil_level + slope_x * (x - pupil.x) + slope_y * (y - pupil.y)
        disc += (dark - disc) * np.clip(in_pupil * pupil.minor / 2 + 0.5, 0, 1)
        eye[window] += (disc - eye[window]) * np.clip(in_iris / self._limbus + 0.5, 0, 1)
        parts[window][in_iris > 0] = Part.IRIS
        parts[window][in_pupil > 0] = Part.PUPIL
        return eye, parts

    def _add_glints(self, eye: Floats, pose: Pose, peak: float) -> None:
        spots = self.subject.glints(pose, self._lamps).tolist()
        for (x, y), radius in zip(spots, self._glint_radii.tolist(), strict=True):
            window = self._window(x - 3 * radius, y - 3 * radius, x + 3 * radius, y + 3 * radius)
            distance = ((self._x[window] - x) ** 2 + (self._y[window] - y) ** 2) / radius**2
            eye[window] += peak * np.exp(-(distance**2)) + 0.2 * np.exp(-distance / 2)

    def _lashes(self, pose: Pose) -> Floats:
        """Each lash leaves its lid towards the camera and curls away from the opening."""
        lifts = (1.5 * pose.closure - self._lash_lift, 0.8)
        steps = np.linspace(0, 1, 5)[:, None]
        lashes = []
        for lid, (places, lift) in enumerate(zip(self._lash_places, lifts, strict=True)):
            roots = self.subject.lids(pose, places)[lid]
            heading = self._lash_jitter[lid] + (0, lift, -0.8) + np.outer(places, (0.6, 0, 0))
            curl = np.array([0, 0.45 if lid else -0.45, 0.2])
            path = heading[:, None] * steps + curl * steps**2
            lashes.append(roots[:, None] + 0.7 * self._lash_lengths[lid, :, None, None] * path)
        return self.subject.project(np.concatenate(lashes), pose)
