"""How a stored picture differs from an upright one with square pixels."""

from typing import NamedTuple

import cv2
import numpy as np

from golden.roi import Roi

Mapping = tuple[tuple[float, float], tuple[float, float]]
"""A scale and then an offset, each for x and y."""


class Geometry(NamedTuple):
    """The sensor and the eye model get the upright picture. Positions are in the stored one."""

    aspect: float = 1.0
    """A pixel's width over its height."""
    upside_down: bool = False

    @property
    def scale(self) -> tuple[float, float]:
        """From the stored picture to the upright one, about its middle."""
        sign = -1.0 if self.upside_down else 1.0
        return sign * self.aspect, sign

    def size(self, width: int, height: int) -> tuple[int, int]:
        """The size in square pixels. The height stays the same."""
        return max(round(width * self.aspect), 1), height

    def upright(self, image: np.ndarray, size: tuple[int, int] | None = None) -> np.ndarray:
        """The upright picture, resized to ``size`` or else to square pixels."""
        size = size or self.size(*image.shape[1::-1])
        if size != image.shape[1::-1]:
            method = cv2.INTER_AREA if size[0] < image.shape[1] else cv2.INTER_LINEAR
            image = cv2.resize(image, size, interpolation=method)
        return cv2.flip(image, -1) if self.upside_down else image

    def between(self, source: Roi, target: Roi) -> Mapping:
        """The mapping from ``source`` to ``target``. One is stored, and the other is upright."""
        sign = -1 if self.upside_down else 1
        sx, sy = sign * target.width / source.width, sign * target.height / source.height
        x = (target.x0 + target.x1 - sx * (source.x0 + source.x1)) / 2
        y = (target.y0 + target.y1 - sy * (source.y0 + source.y1)) / 2
        return (sx, sy), (x, y)
