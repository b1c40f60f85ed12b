"""The results that every tracker gives."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import Protocol

import cv2
import numpy as np
from numpy.typing import NDArray

from blisscam.tracking.ellipse import Ellipse, Floats
from blisscam.tracking.samples import Samples
from golden.roi import Roi


class Part(IntEnum):
    BACKGROUND = 0
    SCLERA = 1
    IRIS = 2
    PUPIL = 3


class Segmentation:
    """The parts of the eye in an ROI. If ``scores`` is a function, it is called on first use."""

    def __init__(self, scores: Floats | Callable[[], Floats], roi: Roi) -> None:
        self._scores, self.roi = scores, roi

    @cached_property
    def scores(self) -> Floats:
        """``[part, row, column]`` over bins that span ``roi``; the highest score names the part."""
        return self._scores() if callable(self._scores) else self._scores

    def enlarged(self, width: int, height: int) -> NDArray[np.uint8]:
        """The parts over the ROI, at any size. Scores are interpolated, so edges are smooth."""
        scores = cv2.resize(self.scores.transpose(1, 2, 0), (width, height))
        return scores.argmax(axis=2).astype(np.uint8)

    def share(self, part: Part, ellipse: Ellipse, radius: float) -> float:
        """How much of the ellipse's outline, scaled by ``radius``, lies on that part."""
        roi, size = self.roi, np.array(self.scores.shape[:0:-1])
        bins = (ellipse.points(24, radius) + 0.5 - roi[:2]) * size / (roi.width, roi.height)
        x, y = np.clip(bins.astype(int), 0, size - 1).T
        return float(np.mean(self.scores[:, y, x].argmax(axis=0) == part))


@dataclass(frozen=True)
class Edge:
    """The part of a pupil's outline that no lid covers."""

    points: Floats
    support: float
    """The share of the whole outline along which the samples showed a step."""
    bright: bool = False
    """The pupil is brighter than the iris, as under a lamp on the camera's axis."""
    blurred: bool = False
    """The edge is too soft for the edge fit to confirm or follow it."""


@dataclass(frozen=True)
class Detection:
    pupil: Ellipse | None = None
    """In sensor pixels; None if no pupil was found."""
    confidence: float = 0.0
    """From 0 to 1: the share of the outline that the samples show clearly, times the probability
    that the blob is a pupil."""
    segmentation: Segmentation | None = None
    hint: Ellipse | None = None
    """What the next ROI should hold, if that is not just the pupil."""
    edge: Edge | None = field(default=None, compare=False)
    doubted: bool = False
    """The blob may not be the pupil, so the next frame should search the whole sensor."""
    glint: tuple[float, float] | None = None
    """A lamp's reflection near the pupil, in sensor pixels. One glint is followed while visible."""

    @property
    def feedback(self) -> Ellipse | None:
        return None if self.doubted else self.hint or self.pupil


class Tracker(Protocol):
    def __call__(self, samples: Samples, /) -> Detection: ...
