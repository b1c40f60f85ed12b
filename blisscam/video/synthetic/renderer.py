"""Draws a subject in a pose, with the labels that belong to the picture."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import cv2
import numpy as np
from numpy.typing import NDArray

from blisscam.tracking.base import Part
from blisscam.tracking.ellipse import Ellipse, Floats
from blisscam.video.synthetic import textures
from blisscam.video.synthetic.look import Look, infrared
from blisscam.video.synthetic.motion import Pose
from blisscam.video.synthetic.subject import Subject
from blisscam.video.synthetic.textures import SUBPIXEL_BITS, blur, fixed_point, strokes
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


Cast = Callable[[np.random.Generator, np.random.Generator, int, int], tuple[Subject, Look]]
"""Draws a subject from one generator and its look from another, for a width and a height."""


def near_eye(
    geometry: np.random.Generator, rng: np.random.Generator, width: int, height: int
) -> tuple[Subject, Look]:
    """An eye close to an infrared camera."""
    subject = Subject.random(geometry, width, height)
    return subject, infrared(rng, subject, (height, width))


class Renderer:
    """One random subject under one random light and camera.

    The pupil and iris are discs that turn with the eyeball, seen through a pinhole. The cornea
    reflects the lamps, and refracts if the ``cast`` gives the subject one.
    """

    def __init__(
        self, seed: int, width: int = 640, height: int = 400, cast: Cast = near_eye
    ) -> None:
        geometry, rng, self._noise_rng = np.random.default_rng([0, seed]).spawn(3)
        self.subject, self._look = cast(geometry, rng, width, height)
        self._shape = (height, width)
        self._x, self._y = np.meshgrid(*(np.arange(n, dtype=np.float32) for n in (width, height)))
        self._rest = self.subject.landmarks(Pose())
        self._lid_pull = textures.blob(self._shape, self._rest[1], 7 * self.subject.pixels_per_mm)
        self._noise = rng.standard_normal(2 * width * height, np.float32)

    def render(self, pose: Pose) -> Rendering:
        radiance, parts = self.radiance(pose)
        start = self._noise_rng.integers(radiance.size)
        grain = self._noise[start : start + radiance.size].reshape(radiance.shape)
        levels = cv2.scaleAdd(grain, self._look.grain, radiance * 255)
        image = cv2.convertScaleAbs(cv2.max(levels, 0))
        return Rendering(image, parts, self.subject.pupil(pose), pose)

    def expose(self, pose: Pose, pixels: NoisyPixels | None) -> Rendering:
        """The image as 10-bit codes, from ``pixels`` or else from the 8-bit picture."""
        if pixels is None:
            view = self.render(pose)
            return replace(view, image=view.image.astype(np.uint16) << 2)
        light, parts = self.radiance(pose)
        return Rendering(pixels.expose(light), parts, self.subject.pupil(pose), pose)

    def radiance(self, pose: Pose, glint: float = 2.2) -> tuple[Floats, NDArray[np.uint8]]:
        """The light at each pixel, where 1 saturates, with no noise; and the parts.

        ``glint`` is the light at the middle of a lamp's reflection, before the lens blurs it.
        """
        subject, look = self.subject, self._look
        upper, lower = (subject.project(lid, pose) for lid in subject.lids(pose, _ALONG))
        opening = np.zeros(self._shape, np.uint8)
        if pose.closure < 1:
            outline = fixed_point(np.r_[upper, lower[::-1]])
            cv2.fillPoly(opening, [outline], 255, cv2.LINE_8, SUBPIXEL_BITS)
        inside = opening * np.float32(1 / 255)

        eye, parts = self._eyeball(pose)
        depth, reach = look.shadow
        eye *= 1 - depth + depth * blur(inside, reach)
        self._add_glints(eye, pose, glint)
        picture = self._face(pose)
        darkness, thickness = look.liner
        picture *= 1 - darkness * strokes(self._shape, np.stack([upper, lower]), 2 * thickness)
        cv2.copyTo(eye, opening, picture)
        if look.lash_band:
            picture *= 1 - look.lash_band[0] * self._lash_band(pose, upper, look.lash_band[1])
        lashes = strokes(self._shape, self._lashes(pose), look.lashes.thickness)
        picture *= 1 - look.lashes.darkness * lashes
        picture *= look.light
        if look.cover:
            picture = picture * look.cover[0] + look.cover[1]

        picture = cv2.max(blur(picture, look.focus), 1e-4)
        picture = picture**look.gamma * (1 - look.veil) + look.veil
        if look.flicker:
            picture *= look.flicker.gains(self._noise_rng, len(picture))[:, None]
        return picture, parts & opening

    def _face(self, pose: Pose) -> Floats:
        """The skin, moved by the slip and stretched by the upper lid."""
        slip, lid = self.subject.landmarks(pose) - self._rest
        x, y = (
            cv2.scaleAdd(self._lid_pull, 0.7 * (slip[i] - lid[i]), grid - float(slip[i]))
            for i, grid in enumerate((self._x, self._y))
        )
        return cv2.remap(self._look.skin, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)

    def _window(self, left: float, top: float, right: float, bottom: float) -> tuple[slice, slice]:
        return np.s_[
            max(int(top) - 1, 0) : max(int(bottom) + 3, 0),
            max(int(left) - 1, 0) : max(int(right) + 3, 0),
        ]

    def _eyeball(self, pose: Pose) -> tuple[Floats, NDArray[np.uint8]]:
        subject, look = self.subject, self._look
        eye, parts = look.sclera.copy(), np.full(self._shape, Part.SCLERA, np.uint8)
        iris, pupil = subject.iris(pose), subject.pupil(pose)
        window = self._window(*iris.mapped((1.1, 1.1), (-0.1 * iris.x, -0.1 * iris.y)).bounds)
        x, y = self._x[window], self._y[window]
        if not x.size:
            return eye, parts

        step, corner = 2 * subject.iris_radius / textures.IRIS_SIDE, -subject.iris_radius
        to_plane = np.array([[step, 0, corner], [0, step, corner], [0, 0, 1]])
        to_window = np.array([[1, 0, -x[0, 0]], [0, 1, -y[0, 0]], [0, 0, 1]])
        warp = to_window @ subject.iris_plane(pose) @ to_plane
        disc = cv2.warpPerspective(look.iris, warp, x.shape[::-1], borderMode=cv2.BORDER_REPLICATE)

        in_iris, in_pupil = 1 - iris.radius_at(x, y), 1 - pupil.radius_at(x, y)
        slope_x, slope_y = (2 * slope / pupil.major for slope in look.pupil_slope)
        dark = look.pupil_level + slope_x * (x - pupil.x) + slope_y * (y - pupil.y)
        disc += (dark - disc) * np.clip(in_pupil * pupil.minor / 2 + 0.5, 0, 1)
        eye[window] += (disc - eye[window]) * np.clip(in_iris / look.limbus + 0.5, 0, 1)
        parts[window][in_iris > 0] = Part.IRIS
        parts[window][in_pupil > 0] = Part.PUPIL
        return eye, parts

    def _add_glints(self, eye: Floats, pose: Pose, peak: float) -> None:
        spots = self.subject.glints(pose, self._look.lamps).tolist()
        for (x, y), radius in zip(spots, self._look.glint_radii.tolist(), strict=True):
            window = self._window(x - 3 * radius, y - 3 * radius, x + 3 * radius, y + 3 * radius)
            distance = ((self._x[window] - x) ** 2 + (self._y[window] - y) ** 2) / radius**2
            eye[window] += peak * np.exp(-(distance**2)) + 0.2 * np.exp(-distance / 2)

    def _lash_band(self, pose: Pose, lid: Floats, height: float) -> Floats:
        """Thickest in the middle. It stands above an open lid, and hangs below a shut one."""
        taper = np.outer(1 - _ALONG**2, (0, height))
        hang = pose.closure**2
        outline = fixed_point(np.r_[lid - (1 - 0.7 * hang) * taper, (lid + hang * taper)[::-1]])
        band = np.zeros(self._shape, np.uint8)
        cv2.fillPoly(band, [outline], 255, cv2.LINE_AA, SUBPIXEL_BITS)
        return blur(band * np.float32(1 / 255), 0.25 * height)

    def _lashes(self, pose: Pose) -> Floats:
        """Each lash leaves its lid towards the camera and curls away from the opening."""
        style = self._look.lashes
        lifts = (1.5 * pose.closure - style.lift, 0.8)
        steps = np.linspace(0, 1, 5)[:, None]
        lashes = []
        for lid, (places, lift) in enumerate(zip(style.places, lifts, strict=True)):
            roots = self.subject.lids(pose, places)[lid]
            heading = style.jitter[lid] + (0, lift, -0.8) + np.outer(places, (0.6, 0, 0))
            curl = np.array([0, 0.45 if lid else -0.45, 0.2])
            path = heading[:, None] * steps + curl * steps**2
            lashes.append(roots[:, None] + 0.7 * style.lengths[lid, :, None, None] * path)
        return self.subject.project(np.concatenate(lashes), pose)
