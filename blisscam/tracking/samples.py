"""A frame's samples as the trackers use them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np
from numpy.typing import NDArray

from golden.link.wire import RoiSource
from golden.packets import FramePacket
from golden.roi import Roi

Singles = NDArray[np.floating]
"""Made as float32, for speed."""


@dataclass(frozen=True)
class Samples:
    """Scattered pixels within ``roi``; ``level`` runs from 0 to 1."""

    x: Singles
    y: Singles
    level: Singles
    roi: Roi
    searching: bool = False
    """The ROI is the whole sensor, because there was no feedback from which to predict one."""

    @classmethod
    def of(cls, packet: FramePacket, picture: Roi | None = None) -> "Samples":
        """The packet's samples. Any outside ``picture``, on the black bars round a clip, are
        dropped."""
        x, y = packet.positions()
        level = packet.values / np.float32((1 << packet.pixel_bits) - 1)
        searching = packet.source is RoiSource.WHOLE
        samples = cls(x.astype(np.float32), y.astype(np.float32), level, packet.roi, searching)
        return samples if picture is None else samples.within(picture)

    @classmethod
    def dense(cls, picture: NDArray[np.uint8]) -> "Samples":
        """Every pixel of a picture."""
        y, x = np.indices(picture.shape, np.float32).reshape(2, -1)
        roi = Roi(0, 0, picture.shape[1] - 1, picture.shape[0] - 1)
        return cls(x, y, picture.ravel() / np.float32(255), roi, searching=True)

    def within(self, roi: Roi) -> "Samples":
        """Those in a rectangle, with the ROI cut to it unless there are none."""
        roi = Roi(*map(max, roi[:2], self.roi[:2]), *map(min, roi[2:], self.roi[2:]))
        if roi == self.roi:
            return self
        x, y = self.x, self.y
        kept = (x >= roi.x0) & (x <= roi.x1) & (y >= roi.y0) & (y <= roi.y1)
        roi = roi if kept.any() else self.roi
        return Samples(x[kept], y[kept], self.level[kept], roi, self.searching)

    def joined(self, others: Sequence["Samples"]) -> "Samples":
        """These samples with those of other frames, which may lie outside this ROI."""
        x, y, level = np.hstack([(part.x, part.y, part.level) for part in (self, *others)])
        return replace(self, x=x, y=y, level=level)

    def __len__(self) -> int:
        return len(self.level)

    @property
    def spacing(self) -> float:
        """The side of a square that holds one sample on average."""
        return math.sqrt(self.roi.area / max(len(self), 1))

    def filled(self, width: int, height: int) -> tuple[Singles, Singles]:
        """The ROI as ``width`` x ``height`` bins, and which of them hold a sample.

        Each bin is a weighted mean of the samples in and near it.
        """
        roi = self.roi
        column = ((self.x - (roi.x0 - 0.5)) * (width / roi.width)).astype(np.int32)
        row = ((self.y - (roi.y0 - 0.5)) * (height / roi.height)).astype(np.int32)
        totals = [np.bincount(row * width + column, w, width * height) for w in (self.level, None)]
        bins = np.stack(totals, axis=1, dtype=np.float32).reshape(height, width, 2)
        gap = self.spacing * math.sqrt(width * height / roi.area)
        near, far = (cv2.GaussianBlur(bins, (0, 0), max(s * gap, s)) for s in (0.5, 1.5))
        spread = near + 0.01 * far
        return spread[..., 0] / np.maximum(spread[..., 1], 1e-12), np.minimum(bins[..., 1], 1)

    def bins_to_pixels(
        self, width: int, height: int
    ) -> tuple[tuple[float, float], tuple[float, float]]:
        """The scale and the offset that take a bin's index to the sensor pixel at its middle."""
        scale = self.roi.width / width, self.roi.height / height
        return scale, (self.roi.x0 + (scale[0] - 1) / 2, self.roi.y0 + (scale[1] - 1) / 2)
