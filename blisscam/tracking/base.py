"""What every tracker gives."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Protocol

from blisscam.ellipse import Ellipse, Floats
from blisscam.tracking.samples import Samples
from golden.roi import Roi


class Part(IntEnum):
    BACKGROUND = 0
    SCLERA = 1
    IRIS = 2
    PUPIL = 3


@dataclass(frozen=True)
class Segmentation:
    scores: Floats
    """``[part, row, column]`` over bins that span ``roi``; the highest score names the part."""
    roi: Roi


@dataclass(frozen=True)
class Detection:
    pupil: Ellipse | None = None
    """In sensor pixels; None if no pupil was found."""
    confidence: float = 0.0
    """From 0 to 1: about the share of the pupil's outline that the samples show clearly."""
    segmentation: Segmentation | None = None
    hint: Ellipse | None = None
    """With no pupil: a place that is worth a closer look in the next frame."""

    @property
    def feedback(self) -> Ellipse | None:
        return self.pupil or self.hint


class Tracker(Protocol):
    def __call__(self, samples: Samples, /) -> Detection: ...
