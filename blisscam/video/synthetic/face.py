"""A plain drawn head round two rendered eyes, to try the face view with no camera.

Nothing is trained on it. The head moves in the picture's plane only.
"""

from dataclasses import replace

import cv2
import numpy as np

from blisscam.tracking.ellipse import Floats
from blisscam.tracking.iris import EYE_DISTANCE_MM
from blisscam.video.synthetic import textures
from blisscam.video.synthetic.daylight import daylight, distant_subject
from blisscam.video.synthetic.look import Look
from blisscam.video.synthetic.motion import Pose
from blisscam.video.synthetic.renderer import Renderer
from blisscam.video.synthetic.subject import Subject

_MM = 2.0
_HALF_WIDTH, _HEIGHT, _EYE_ROW = 170, 480, 210
_EYE_COLUMN = _HALF_WIDTH - 0.5 - _MM * EYE_DISTANCE_MM / 2
_SHADES = (
    (0.35, 0, 44, 13, 4),
    (0.6, 10, 41, 4, 2.2),
    (0.3, 18, 35, 2.5, 6),
    (0.65, 0, 66, 18, 1.6),
    (0.25, 0, 66, 16, 6),
    (0.25, 0, 80, 12, 3),
)
"""Nose and mouth as dark bumps: depth, then x, y and their radii, in mm from between the eyes."""


def _half_face(
    geometry: np.random.Generator, rng: np.random.Generator, width: int, height: int
) -> tuple[Subject, Look]:
    subject = distant_subject(geometry, np.eye(3), _MM, np.array([_EYE_COLUMN, _EYE_ROW]))
    subject = replace(subject, upper_lid=4.6, lower_lid=5.0, kappa=np.zeros(2))
    look = daylight(rng, subject, (height, width))
    socket = textures.blob((height, width), np.array([_EYE_COLUMN + 8, _EYE_ROW - 6]), 14 * _MM)
    return subject, replace(look, cover=None, light=1.1 - 0.3 * socket)


class FaceRenderer:
    def __init__(self, seed: int) -> None:
        self._half = Renderer(seed, _HALF_WIDTH, _HEIGHT, _half_face)
        x = np.abs(np.arange(2 * _HALF_WIDTH, dtype=np.float32) - _HALF_WIDTH + 0.5) / _MM
        y = (np.arange(_HEIGHT, dtype=np.float32)[:, None] - _EYE_ROW) / _MM
        face, skull = np.hypot(x / 70, (y - 22) / 92), np.hypot(x / 80, (y - 5) / 105)
        self._shade = (1 - 0.4 * np.minimum(face, 1) ** 6) * np.clip((1.04 - face) * 30, 0.15, 1)
        for depth, at_x, at_y, across, down in _SHADES:
            self._shade *= 1 - depth * np.exp(
                -(((x - at_x) / across) ** 2 + ((y - at_y) / down) ** 2) / 2
            )
        self._alpha = np.clip((1 - np.minimum(face, skull)) * 40, 0, 1)

    def draw(
        self, room: np.ndarray, middle: complex, span: complex, pose: Pose
    ) -> tuple[np.ndarray, list[complex]]:
        """``room`` with the head in it, and the centres of the left and the right iris.

        ``middle`` is the pixel between the eyes, and ``span`` leads from the left one to the right.
        """
        poses = pose, replace(pose, gaze_h=-pose.gaze_h)
        left, right = (self._half.radiance(each)[0] for each in poses)
        head = 255 * np.minimum(np.hstack([left, right[:, ::-1]]), 1) * self._shade
        step = span / (_MM * EYE_DISTANCE_MM)
        origin = middle - step * complex(_HALF_WIDTH - 0.5, _EYE_ROW)
        matrix = np.array(
            [[step.real, -step.imag, origin.real], [step.imag, step.real, origin.imag]]
        )

        def placed(layer: Floats) -> Floats:
            return cv2.warpAffine(textures.blur(layer, 0.4 / abs(step)), matrix, room.shape[::-1])

        picture = room + placed(self._alpha) * (placed(head) - room)
        a, b = (self._half.subject.iris(each) for each in poses)
        irises = complex(a.x, a.y), complex(2 * _HALF_WIDTH - 1 - b.x, b.y)
        return cv2.convertScaleAbs(picture), [origin + step * iris for iris in irises]


def room(seed: int, width: int, height: int) -> np.ndarray:
    """A wall with a few frames and shelves on it."""
    rng = np.random.default_rng([9, seed])
    wall = 150 + 15 * textures.noise(rng, (height, width), height / 2)
    for x, y, across, down, level in rng.uniform(0, (1, 1, 0.3, 0.3, 255), (14, 5)):
        wall[
            int(y * height) : int((y + down) * height), int(x * width) : int((x + across) * width)
        ] = level
    return cv2.convertScaleAbs(textures.blur(wall, height / 400))
