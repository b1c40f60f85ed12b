"""Where a head is in a picture, and how it has moved since the picture before.

Points are complex numbers, x + iy, so one multiplication both turns and scales.
"""

import math
from enum import Enum
from typing import NamedTuple

import cv2
import numpy as np

from blisscam.tracking.ellipse import Floats

EYE_WIDTH = 0.44
"""From corner to corner, as a share of the distance between the eyes."""


class Side(Enum):
    """As seen in the picture. The value is the eye's place on the head."""

    LEFT = -0.5
    RIGHT = 0.5


class Head(NamedTuple):
    """The middles of the two eyes' openings."""

    left: complex
    right: complex

    @property
    def span(self) -> complex:
        return self.right - self.left

    def at(self, place: complex) -> complex:
        """The pixel of a place on the head, given in eye distances from between the eyes."""
        return (self.left + self.right) / 2 + self.span * place

    def distance(self, other: "Head") -> float:
        """The larger of the two eyes' distances from those of ``other``, in eye distances."""
        apart = max(abs(self.left - other.left), abs(self.right - other.right))
        return apart / max(abs(self.span), abs(other.span))


class Window(NamedTuple):
    """A small picture laid over a larger one, turned and scaled."""

    centre: complex
    step: complex
    """The step from one window pixel to the next on its right, in the larger picture's pixels."""
    width: int
    height: int

    @classmethod
    def on(cls, head: Head, place: complex, across: float, width: int, height: int) -> "Window":
        """Level with the eyes, and ``across`` eye distances wide."""
        return cls(head.at(place), head.span * across / width, width, height)

    def to_picture(self, pixel: complex) -> complex:
        return self.centre + self.step * (pixel - complex(self.width - 1, self.height - 1) / 2)

    def from_picture(self, point: complex) -> complex:
        return (point - self.to_picture(0)) / self.step

    @property
    def corners(self) -> list[complex]:
        right, bottom = self.width - 1, (self.height - 1) * 1j
        return [self.to_picture(pixel) for pixel in (0, right, right + bottom, bottom)]

    @property
    def matrix(self) -> Floats:
        """:meth:`to_picture` as OpenCV takes it."""
        step, origin = self.step, self.to_picture(0)
        return np.array([[step.real, -step.imag, origin.real], [step.imag, step.real, origin.imag]])

    def cut(self, picture: np.ndarray) -> np.ndarray:
        """What lies under the window. Beyond the picture's edge, that edge is repeated."""
        matrix, scale = self.matrix, abs(self.step)
        if scale > 1.3:  # Without a blur, fine detail would alias and flicker.
            corners = np.array([(point.real, point.imag) for point in self.corners])
            last = np.array(picture.shape[::-1]) - 1
            x0, y0 = np.clip(corners.min(axis=0) - 2 * scale, 0, last).astype(int)
            x1, y1 = np.clip(corners.max(axis=0) + 2 * scale, 0, last).astype(int)
            side = 2 * math.floor(scale / 2 + 0.35) + 1
            picture = cv2.blur(picture[y0 : y1 + 1, x0 : x1 + 1], (side, side))
            matrix[:, 2] -= (x0, y0)
        flags, size = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, (self.width, self.height)
        return cv2.warpAffine(picture, matrix, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)


class Patch:
    """The brows, nose and cheeks in one picture, to be found again in the next."""

    _SIZE, _REACH = (80, 52), 28
    _PLACE, _ACROSS = 0.1j, 1.8
    _STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 12, 1e-4)

    def __init__(self, picture: np.ndarray, head: Head) -> None:
        self._window = window = Window.on(head, self._PLACE, self._ACROSS, *self._SIZE)
        self._levels = _detail(window.cut(picture))
        self._eyes = [window.from_picture(eye) for eye in head]
        # The eyes themselves are left out, or a turn of them would read as a move of the head.
        self._mask = np.full(self._levels.shape, 255, np.uint8)
        axes = [round(share * window.width / self._ACROSS) for share in (0.24, 0.15)]
        for eye in self._eyes:
            cv2.ellipse(self._mask, (round(eye.real), round(eye.imag)), axes, 0, 0, 360, 0, -1)

    def find(self, picture: np.ndarray) -> tuple[Head, float] | None:
        """The head in a later picture, and how alike the two are, from -1 to 1."""
        window, reach = self._window, self._REACH
        around = window._replace(width=window.width + 2 * reach, height=window.height + 2 * reach)
        likeness = cv2.matchTemplate(
            _detail(around.cut(picture)), self._levels, cv2.TM_CCOEFF_NORMED
        )
        shift = complex(*cv2.minMaxLoc(likeness)[3]) - reach * (1 + 1j)
        window = window._replace(centre=window.centre + window.step * shift)
        start = np.eye(2, 3, dtype=np.float32)
        try:
            alike, back = cv2.findTransformECC(
                _detail(window.cut(picture)),
                self._levels,
                start,
                cv2.MOTION_AFFINE,
                self._STOP,
                self._mask,
                3,
            )
        except cv2.error:  # It did not converge.
            return None
        onward = cv2.invertAffineTransform(back)
        eyes = (complex(*onward @ (eye.real, eye.imag, 1)) for eye in self._eyes)
        return Head(*map(window.to_picture, eyes)), alike


def _detail(levels: np.ndarray) -> Floats:
    """A high-pass filter, which removes gradual changes of lighting."""
    roots = np.sqrt(levels.astype(np.float32) + 4)
    return roots - cv2.blur(roots, (17, 17))
