"""The tracker of the face view. From afar and in visible light, only the iris can be seen.

Its segmenter marks the iris's whole disc, including what the eyelids hide. The position is that
disc's centroid. There is no edge fit, because the iris may be only nine pixels wide.
"""

import math
from enum import IntEnum
from pathlib import Path

import cv2
import numpy as np
from scipy.special import expit

from blisscam.files import DATA
from blisscam.tracking.base import Detection, Part, Segmentation
from blisscam.tracking.ellipse import Ellipse, Floats
from blisscam.tracking.learned import LEAST_CONTRAST, LEAST_SAMPLES, surest_blob
from blisscam.tracking.planes import PATCH
from blisscam.tracking.samples import Samples
from blisscam.tracking.segmenter import Kind, SegmenterFile

SHIPPED_IRIS_SEGMENTER = DATA / "iris.onnx"

EYE_DISTANCE_MM = 63.0
"""Between the eyes of a usual adult. It sets the scale of all that is measured on a face."""
CROP_MM = 1.2 * EYE_DISTANCE_MM
"""The width of face that the sensor is shown: the whole eye, and none of the other."""

TOKENS = 58
LEAST_CONFIDENCE = 0.85
NARROWED, LEAST_WHEN_NARROWED = 0.7, 0.98
MOST_GLARE = 0.5
EYE_IN_IRISES = (2.0, 1.2)
"""The ellipse that is fed back is this wide and tall, so that the ROI holds the lids as well."""


class Disc(IntEnum):
    """The channels that an iris segmenter gives after the parts, each the logit of a disc."""

    IRIS = len(Part)
    """The whole iris, also where the lids hide it. Empty if the eye is shut."""
    EYE = len(Part) + 1
    """Midway between the eye's corners, whatever the gaze, and whether it is open or shut."""


class IrisTracker:
    """Gives the iris in the pupil's place. It remembers how far the eye is usually open."""

    def __init__(self, path: Path | SegmenterFile = SHIPPED_IRIS_SEGMENTER) -> None:
        self._segmenter = (
            path if isinstance(path, SegmenterFile) else SegmenterFile(path, Kind.IRIS)
        )
        self._usual_opening = 0.0

    def __call__(self, samples: Samples) -> Detection:
        if (scores := self._scores(samples)) is None:
            return Detection()
        parts = Segmentation(scores[: Disc.IRIS], samples.roi)
        iris, confidence = _disc(scores[Disc.IRIS], samples)
        if not iris or confidence < self._least_confidence(parts, iris):
            return Detection(segmentation=parts)
        if (glare := _glare(iris, samples)) > MOST_GLARE:
            return Detection(segmentation=parts)
        wide, tall = (factor * iris.major for factor in EYE_IN_IRISES)
        return Detection(
            iris, confidence * (1 - glare), parts, Ellipse(iris.x, iris.y, wide, tall, 0)
        )

    def _least_confidence(self, parts: Segmentation, iris: Ellipse) -> float:
        """Shut lashes can look like a narrow eye, so a newly narrowed eye needs more confidence."""
        share = np.mean(parts.scores.argmax(axis=0) != Part.BACKGROUND)
        opening = float(share) * parts.roi.area / (iris.major * iris.minor)
        narrowed = opening < NARROWED * self._usual_opening
        self._usual_opening += (opening - self._usual_opening) * (
            0.05 if self._usual_opening else 1
        )
        return LEAST_WHEN_NARROWED if narrowed else LEAST_CONFIDENCE

    def landmark(self, samples: Samples) -> tuple[complex, bool] | None:
        """The point midway between the eye's corners, and whether the eye is open."""
        if (scores := self._scores(samples)) is None:
            return None
        eye, confidence = _disc(scores[Disc.EYE], samples)
        if not eye or confidence < LEAST_CONFIDENCE:
            return None
        return complex(eye.x, eye.y), bool(expit(scores[Disc.IRIS].max()) >= LEAST_CONFIDENCE)

    def _scores(self, samples: Samples) -> Floats | None:
        """The crop's scale is known, so an ROI of any size gets the same number of tokens."""
        if len(samples) < LEAST_SAMPLES or np.ptp(samples.level) < 2 * LEAST_CONTRAST:
            return None
        roi = samples.roi
        side = math.sqrt(roi.area / TOKENS)
        across, down = (PATCH * min(max(round(n / side), 2), 16) for n in (roi.width, roi.height))
        return self._segmenter.scores(samples, across, down)


def _glare(iris: Ellipse, samples: Samples) -> float:
    """The share of the iris that a reflection covers.

    The segmenter is as confident behind a reflection on spectacles as in plain view, so glare is
    measured separately. It is the larger of two shares: the part of the iris that is brighter than
    its surroundings, and the part of the iris and its rim that is nearly white.
    """
    stride = len(samples) // 2000 + 1
    radius, level = (
        iris.radius_at(samples.x[::stride], samples.y[::stride]),
        samples.level[::stride],
    )
    inside, outside = level[radius < 0.9], np.sort(level[radius > 1.2])
    if not (len(inside) and len(outside)):
        return 0.0
    middle, bright = outside[len(outside) // 2], outside[3 * len(outside) // 4]
    covered = np.mean(inside >= min(bright, 1.25 * middle))
    return float(max(covered, np.mean(level[radius < 1.5] > max(0.85, 1.3 * middle))))


def _disc(logits: Floats, samples: Samples) -> tuple[Ellipse | None, float]:
    """The ellipse with the surest blob's centroid and spread, and the blob's highest chance."""
    chance = expit(logits)
    if (blob := surest_blob(chance)) is None:
        return None, 0.0
    near = cv2.dilate(blob.view(np.uint8), np.ones((5, 5), np.uint8))
    moments = cv2.moments(chance * near)
    centre = np.array([moments["m10"], moments["m01"]]) / moments["m00"]
    spread = np.array([[moments["mu20"], moments["mu11"]], [moments["mu11"], moments["mu02"]]])
    spread += np.eye(2) * moments["m00"] / 12
    # A soft edge widens the spread and leaves the area alone, so the area sets the size.
    form = np.linalg.inv(spread) * math.sqrt(np.linalg.det(spread)) * math.pi / moments["m00"]
    to_pixels = samples.bins_to_pixels(*chance.shape[::-1])
    return Ellipse.from_form(centre, form).mapped(*to_pixels), float(chance[blob].max())
