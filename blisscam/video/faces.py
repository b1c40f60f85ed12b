"""Finds faces with dlib's built-in HOG detector, and their eyes with our own segmenter."""

import cmath
import math
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import cv2
import dlib
import numpy as np

from blisscam.tracking.iris import CROP_MM, EYE_DISTANCE_MM, IrisTracker
from blisscam.tracking.samples import Samples
from blisscam.video.head import Head, Side, Window

GLANCE_PIXELS = 230_000
"""What the detector is given at a time, so that a search never holds up a frame for long."""
FINE_PIXELS, FINE_SCALE = 1_200_000, 0.75
"""A large picture is also searched in tiles at this scale, where a 20-pixel eye's face is seen."""
LEAST_FACE = 80
"""The side of the detector's window."""
EYES_IN_BOX = Head(-0.215 - 0.21j, 0.215 - 0.21j)
"""Where the eyes usually are, in sides of the detector's box from its middle."""
LEAST_SCORE = -0.4
SCORE_OF_AN_EYE = 0.35


class Face(NamedTuple):
    head: Head
    score: float
    """The detector's, where 0 is its own threshold."""


class Landmark(NamedTuple):
    place: complex
    open: bool


@cache
def detector() -> Any:
    """It takes half a second to unpack."""
    return dlib.get_frontal_face_detector()


def faces_in(picture: np.ndarray, window: Window) -> list[Face]:
    levels = cv2.normalize(window.cut(picture), None, 0, 255, cv2.NORM_MINMAX)
    boxes, scores, _ = detector().run(levels, 0, LEAST_SCORE)
    faces = []
    for box, score in zip(boxes, scores, strict=True):
        middle = complex(box.dcenter().x, box.dcenter().y)
        eyes = (window.to_picture(middle + box.width() * eye) for eye in EYES_IN_BOX)
        faces.append(Face(Head(*eyes), score))
    return faces


def face_near(picture: np.ndarray, head: Head) -> Face | None:
    """A quick look at where a head is thought to be, turned upright."""
    faces = faces_in(picture, Window.on(head, 0.45j, 3.4, 128, 128))
    return min(faces, key=lambda face: face.head.distance(head), default=None)


def glances(width: int, height: int) -> list[Window]:
    """Windows that between them show every face: first the whole picture, then any tiles."""
    coarse = min(math.sqrt(GLANCE_PIXELS / (width * height)), 1.5)
    size = (max(round(coarse * side), 1) for side in (width, height))
    windows = [Window(complex(width - 1, height - 1) / 2, 1 / coarse, *size)]
    fine = min(math.sqrt(FINE_PIXELS / (width * height)), FINE_SCALE)
    if fine > coarse:
        overlap = LEAST_FACE / coarse
        counts = [math.ceil(side * fine / 500) for side in (width, height)]
        across, down = (
            (side + (count - 1) * overlap) / count
            for side, count in zip((width, height), counts, strict=True)
        )
        for row, column in product(range(counts[1]), range(counts[0])):
            corner = complex(column * (across - overlap), row * (down - overlap))
            middle = corner + complex(across, down) / 2
            windows.append(Window(middle, 1 / fine, round(across * fine), round(down * fine)))
    return windows


class EyeFinder:
    """Looks at the whole picture only to aim the crop. No reported position comes from here."""

    def __init__(self) -> None:
        self._tracker = IrisTracker()

    def __call__(self, picture: np.ndarray, head: Head, side: Side) -> Landmark | None:
        window = Window.on(head, side.value, CROP_MM / EYE_DISTANCE_MM, 96, 60)
        found = self._tracker.landmark(Samples.dense(window.cut(picture)))
        return found and Landmark(window.to_picture(found[0]), found[1])

    def refined(self, picture: np.ndarray, face: Face) -> Face:
        """The head placed on the eyes themselves. Each eye that is seen adds to the score."""
        head, seen = face.head, 0
        for _ in range(2):
            left, right = marks = [self(picture, head, side) for side in Side]
            if not (known := left or right):
                return face
            moved = known.place - (head.left if left else head.right)
            head = Head(*(m.place if m else e + moved for m, e in zip(marks, head, strict=True)))
            change, turn = cmath.polar(head.span / face.head.span)
            if not (0.65 < change < 1.45 and abs(turn) < 0.7):
                return face
            seen = sum(map(bool, marks))
        return Face(head, face.score + SCORE_OF_AN_EYE * seen)
