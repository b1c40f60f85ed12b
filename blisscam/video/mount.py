"""A crop that is fixed to a head, as a near-eye camera is by its headset."""

import cmath
import math
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from blisscam.tracking.base import Segmentation
from blisscam.tracking.ellipse import Ellipse
from blisscam.tracking.iris import CROP_MM, EYE_DISTANCE_MM
from blisscam.video.fit import Fit, largest_picture
from blisscam.video.geometry import Mapping
from blisscam.video.head import Head, Side, Window
from golden.roi import Roi

SHAPE = (16, 10)


@dataclass(frozen=True)
class Mount(Fit):
    """A fit that shows the sensor one eye of a face.

    ``window`` is a region of the upright crop, and fills ``picture``. With no window, the sensor
    sees black.
    """

    window: Window | None

    @classmethod
    def on(cls, fit: Fit, head: Head | None, side: Side) -> "Mount":
        """``head`` is in the pixels of ``fit``'s crop, upright."""
        picture, window = largest_picture(fit.config, *SHAPE), None
        if head:
            across = CROP_MM / EYE_DISTANCE_MM
            window = Window.on(head, side.value, across, picture.width, picture.height)
        return cls(fit.config, fit.input_shape, fit.crop, picture, fit.white, fit.geometry, window)

    @property
    def input_pixels(self) -> float:
        step = abs(self.window.step) if self.window else 0.0
        return step**2 * self.picture.area / self.geometry.aspect

    def outline(self) -> list[tuple[float, float]]:
        return [self._in_input(point) for point in self.window.corners] if self.window else []

    def columns(self) -> dict[str, float]:
        """The crop's columns of track.csv. Only these and the packets determine the track."""
        if not self.window:
            return {}
        (sx, sy), step = self._back()[0], self.window.step
        scale, turn = cmath.polar(complex(sx * step.real, sy * step.imag))
        values = *self._in_input(self.window.centre), scale * self.picture.width, math.degrees(turn)
        names = "crop_x", "crop_y", "crop_width", "crop_angle_deg"
        return {name: round(value, 3) for name, value in zip(names, values, strict=True)}

    def to_input(self, ellipse: Ellipse) -> Ellipse:
        window = self._sensor_window()
        centre, (scale, turn) = (
            window.to_picture(complex(ellipse.x, ellipse.y)),
            cmath.polar(window.step),
        )
        sizes = ellipse.major * scale, ellipse.minor * scale
        in_crop = Ellipse(centre.real, centre.imag, *sizes, ellipse.angle + turn)
        return in_crop.mapped(*self._back())

    def to_head(self, ellipse: Ellipse) -> Ellipse:
        """The ellipse in millimetres on an average head, from midway between the eye's corners."""
        scale, picture = CROP_MM / self.picture.width, self.picture
        middle = (picture.x0 + picture.x1) / 2, (picture.y0 + picture.y1) / 2
        return ellipse.mapped((scale, scale), (-scale * middle[0], -scale * middle[1]))

    def mask(self, found: Segmentation) -> NDArray[np.uint8]:
        parts = np.zeros((self.config.height, self.config.width), np.uint8)
        parts[found.roi.slices] = found.enlarged(found.roi.width, found.roi.height)
        scale, offset = self._back()
        matrix = np.diag(scale) @ self._sensor_window().matrix
        matrix[:, 2] += offset
        return cv2.warpAffine(parts, matrix, self.input_shape[::-1], flags=cv2.INTER_NEAREST)

    def _back(self) -> Mapping:
        """From the upright crop's pixels to the input's."""
        width, height = self.geometry.size(self.crop.width, self.crop.height)
        return self.geometry.between(Roi(0, 0, width - 1, height - 1), self.crop)

    def _in_input(self, point: complex) -> tuple[float, float]:
        (sx, sy), (x, y) = self._back()
        return sx * point.real + x, sy * point.imag + y

    def _sensor_window(self) -> Window:
        """The window widened by the bars, so that its pixels are the sensor's."""
        assert self.window, "nothing is found in a black picture"
        width, height = self.config.width, self.config.height
        middle = complex(width - 1, height - 1) / 2 - complex(*self.picture[:2])
        return Window(self.window.to_picture(middle), self.window.step, width, height)

    def _placed(self, image: np.ndarray) -> np.ndarray:
        sensor = np.zeros((self.config.height, self.config.width), image.dtype)
        if self.window:
            sensor[self.picture.slices] = self.window.cut(self.geometry.upright(image))
        return sensor
