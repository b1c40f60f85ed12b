"""What a picture with no face in it shows: one eye, two side by side, or neither."""

import math

import cv2
import numpy as np

from blisscam.tracking.ellipse import Ellipse
from blisscam.tracking.learned import LearnedTracker, in_an_eye
from blisscam.tracking.samples import Samples

LOOK_PIXELS = 40_000
LEAST_PAIR_SHAPE = 1.2
"""A picture of two eyes is at least this much wider than it is tall."""


def _shrunk(picture: np.ndarray) -> np.ndarray:
    scale = min(math.sqrt(LOOK_PIXELS / picture.size), 1)
    size = [max(round(scale * side), 1) for side in picture.shape[::-1]]
    return cv2.resize(picture, size, interpolation=cv2.INTER_AREA)


def is_plain(picture: np.ndarray) -> bool:
    """Whether the picture has essentially two grey levels, like a test card with a disc on it."""
    small = _shrunk(picture)
    threshold = cv2.threshold(small, 0, 255, cv2.THRESH_OTSU)[0]
    dark, light = small[small <= threshold], small[small > threshold]
    if not (dark.size and light.size):
        return False
    return bool(max(dark.std(), light.std()) < 0.12 * (light.mean() - dark.mean()))


class CloseUps:
    """Looks at the whole picture only to aim the sensor. No reported position comes from here."""

    def __init__(self) -> None:
        self._tracker = LearnedTracker()

    def eye(self, picture: np.ndarray) -> Ellipse | None:
        """The pupil, if there is one that lies in an eye."""
        small = _shrunk(picture)
        found = self._tracker.look(Samples.dense(small))
        if not (found.pupil and in_an_eye(found)):
            return None
        x, y = np.divide(picture.shape, small.shape)[::-1].tolist()
        return found.pupil.mapped((x, y), ((x - 1) / 2, (y - 1) / 2))

    def is_pair(self, picture: np.ndarray) -> bool:
        """Whether each half holds an eye of its own."""
        height, width = picture.shape
        if width < max(LEAST_PAIR_SHAPE * height, 2):
            return False
        left = self.eye(picture[:, : width // 2])
        right = left and self.eye(picture[:, width // 2 :])
        if not (left and right):
            return False
        # One central eye shows in both halves. Two eyes have similar pupils, away from the middle.
        clear = left.x + left.major < width // 2 and right.x > right.major
        return clear and max(left.major, right.major) < 1.6 * min(left.major, right.major)
