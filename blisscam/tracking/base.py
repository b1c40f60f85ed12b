"""What every tracker gives."""

from dataclasses import dataclass
from typing import Protocol

from blisscam.ellipse import Ellipse
from blisscam.tracking.samples import Samples


@dataclass(frozen=True)
class Detection:
    pupil: Ellipse | None = None
    """In sensor pixels; None if no pupil was found."""
    confidence: float = 0.0
    """From 0 to 1: about the share of the pupil's outline that the samples show clearly."""


class Tracker(Protocol):
    def __call__(self, samples: Samples, /) -> Detection: ...
