"""Places an input picture on the sensor, and takes results back to the input's pixels."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from blisscam.errors import BlisscamError
from blisscam.tracking.base import Segmentation
from blisscam.tracking.ellipse import Ellipse
from blisscam.video.geometry import Geometry, Mapping
from golden.config import Config
from golden.roi import Roi


@dataclass(frozen=True)
class Fit:
    """Maps the rectangle ``crop`` of the input, upright, onto ``picture`` of the sensor.

    The rest of the sensor sees black.
    """

    config: Config
    input_shape: tuple[int, ...]
    crop: Roi
    picture: Roi
    white: float
    """The input's value for full scale."""
    geometry: Geometry

    @classmethod
    def plan(
        cls,
        first: np.ndarray,
        config: Config,
        crop: Roi | None = None,
        bits: int | None = None,
        geometry: Geometry | None = None,
    ) -> "Fit":
        """The largest fit that keeps the aspect ratio and cuts nothing off."""
        height, width = first.shape[:2]
        crop = crop or Roi(0, 0, width - 1, height - 1)
        if min(crop) < 0 or not (crop.x0 <= crop.x1 < width and crop.y0 <= crop.y1 < height):
            raise BlisscamError(
                f"--crop {crop.x0},{crop.y0},{crop.width},{crop.height} is not within the "
                f"{width}x{height} input; give X,Y,W,H inside it"
            )
        geometry = geometry or Geometry()
        picture = largest_picture(config, *geometry.size(crop.width, crop.height))
        return cls(config, first.shape[:2], crop, picture, _white(first, bits), geometry)

    def narrowed(self, crop: Roi) -> "Fit":
        picture = largest_picture(self.config, *self.geometry.size(crop.width, crop.height))
        return replace(self, crop=crop, picture=picture)

    def to_sensor(self, image: np.ndarray) -> np.ndarray:
        """uint8 for 8-bit input, otherwise uint16 pixel codes."""
        return self._placed(self.codes(image))

    def codes(self, image: np.ndarray) -> np.ndarray:
        """The crop converted to the sensor's codes, but not yet resized."""
        image = self._cropped(image)
        return image if image.dtype == np.uint8 and self.white == 255 else self._levels(image)

    @property
    def input_pixels(self) -> float:
        """How many of the input's own pixels the sensor is shown."""
        return self.crop.area

    def to_light(self, image: np.ndarray) -> np.ndarray:
        """Grey or RGB as floats, 1 for white. Floats may go beyond that."""
        light = self._cropped(image).astype(np.float32) / np.float32(self.white)
        _check_numbers(light)
        return self._placed(light)

    def _cropped(self, image: np.ndarray) -> np.ndarray:
        if image.shape[:2] != self.input_shape:
            raise BlisscamError(
                f"a {image.shape[1]}x{image.shape[0]} picture follows {self.input_shape[1]}x"
                f"{self.input_shape[0]} ones; all the pictures of a clip must have one size"
            )
        return image[self.crop.slices]

    def _placed(self, image: np.ndarray) -> np.ndarray:
        image = self.geometry.upright(image, (self.picture.width, self.picture.height))
        sensor = np.zeros((self.config.height, self.config.width, *image.shape[2:]), image.dtype)
        sensor[self.picture.slices] = image
        return sensor

    def to_input(self, ellipse: Ellipse) -> Ellipse:
        return ellipse.mapped(*self._back())

    def outline(self) -> list[tuple[float, float]]:
        """The corners of what the sensor is shown, in the input's pixels."""
        x0, y0, x1, y1 = self.crop
        return [(x0, y0), (x1, y0), (x1, y1), (x0, y1)]

    def mask(self, found: Segmentation) -> NDArray[np.uint8]:
        """The segmentation in the input's pixels; 0 outside the ROI."""
        mask, roi = np.zeros(self.input_shape, np.uint8), self.roi_to_input(found.roi)
        if roi.width > 0 and roi.height > 0:
            parts = found.enlarged(roi.width, roi.height)
            mask[roi.slices] = self.geometry.upright(parts, (roi.width, roi.height))
        return mask

    def roi_to_input(self, roi: Roi) -> Roi:
        """The input's pixels under a rectangle of the sensor; empty if it lies on a bar."""
        scale, offset = self._back()
        corners = (np.reshape(roi, (2, 2)) + [[-0.5], [0.5]]) * scale + offset
        first, last = np.ceil(np.sort(corners, axis=0))
        first, last = np.maximum(first, self.crop[:2]), np.minimum(last - 1, self.crop[2:])
        return Roi(*map(int, (*first, *last)))

    def _back(self) -> Mapping:
        """From the sensor's pixels to the input's."""
        return self.geometry.between(self.picture, self.crop)

    def _levels(self, image: np.ndarray) -> np.ndarray:
        """Integers keep their top bits, so a 10-bit input arrives unchanged."""
        _check_numbers(image)
        if image.max() > self.white:
            raise BlisscamError(
                f"a picture holds values up to {image.max():g}, outside 0 to {self.white:g}; "
                "give the data's depth with --input-bits"
            )
        codes = 1 << self.config.pixel_bits
        if self.white in (1, 255):
            eight_bit = image.astype(np.float64) * (255 / self.white)
            if np.abs(eight_bit - np.rint(eight_bit)).max() < 0.01:
                return np.rint(eight_bit).astype(np.uint8)
            return np.rint(eight_bit * codes / 256).astype(np.uint16)
        return (image * (codes / (self.white + 1))).astype(np.uint16)


def largest_picture(config: Config, width: int, height: int) -> Roi:
    """The largest centred rectangle of the sensor that has this aspect ratio."""
    scale = min(config.width / width, config.height / height)
    across, down = max(round(width * scale), 1), max(round(height * scale), 1)
    left, top = (config.width - across) // 2, (config.height - down) // 2
    return Roi(left, top, left + across - 1, top + down - 1)


def _check_numbers(image: np.ndarray) -> None:
    if not 0 <= image.min() <= image.max() < np.inf:
        raise BlisscamError("a picture holds negative, infinite or missing values; mend them")


def _white(first: np.ndarray, bits: int | None) -> float:
    if bits is not None:
        return (1 << bits) - 1
    if first.dtype == np.uint8:
        return 255
    if first.dtype.kind == "f":
        return 1
    if first.dtype.itemsize > 2 or first.max() < 1 << 14:
        raise BlisscamError(
            f"the first picture is {first.dtype} and reaches only {first.max()}, so its depth is "
            "unclear; give it with --input-bits (8, 10, 12, 14 or 16)"
        )
    return 65535
