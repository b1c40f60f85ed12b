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

TILE_PIXELS = 230_000
"""The pixels that are searched in one frame, so that a search never delays a frame for long."""
FINE_PIXELS, FINE_SCALE = 1_200_000, 0.75
"""A large picture is also searched in tiles at this scale, to find a face with 20-pixel eyes.

One tile is searched in each frame, so a small face in 1920x1080 can take seven frames to find.
"""
LEAST_FACE = 80
"""The side of the detector's window."""
EYES_IN_BOX = Head(-0.215 - 0.21j, 0.215 - 0.21j)
"""The eyes' usual positions, from the middle of the detector's box, in units of its side."""
LEAST_SCORE, LEAST_MASKED_SCORE = -0.4, -1.25
"""A face behind a mask scores no higher than much else in a room, so it needs a second look."""
SCORE_OF_AN_EYE, SCORE_OF_A_MASK = 0.35, 0.5
"""The score added for each eye that is found, and for a face whose nose and mouth are drawn in."""
DIM_LEVEL, MOST_GRAIN = 48, 0.1
"""A picture is smoothed if its mean is below ``DIM_LEVEL``, or if pixel noise is more than
``MOST_GRAIN`` of its contrast."""

_NEAR_PLACE, _NEAR_ACROSS, _NEAR_SIDE = 0.45j, 3.4, 128
_NOSE_MOUTH_CHIN = ((0.5, 0.68, 0.22, 0.06), (0.6, 1.05, 0.3, 0.05), (0.25, 1.28, 0.2, 0.05))
"""Each shadow's darkness, then its distance below the eyes and its radii, in eye distances."""


class Face(NamedTuple):
    head: Head
    score: float
    """The detector's score, for which 0 is dlib's own threshold."""


class Landmark(NamedTuple):
    place: complex
    open: bool


@cache
def detector() -> Any:
    """It takes half a second to unpack."""
    return dlib.get_frontal_face_detector()


def faces_in(picture: np.ndarray, window: Window, least: float = LEAST_SCORE) -> list[Face]:
    """The faces in ``window``, with the highest score first."""
    return _detect(window.cut(picture), window, least)


def face_near(picture: np.ndarray, head: Head, *, masked: bool = False) -> Face | None:
    """Runs the detector on a small upright window round the expected position of ``head``.

    With ``masked``, a plain nose and mouth are drawn in, so that a face mask does not lower the
    score.
    """
    window = Window.on(head, _NEAR_PLACE, _NEAR_ACROSS, _NEAR_SIDE, _NEAR_SIDE)
    levels = window.cut(picture)
    if masked:
        share, shade = _lower_face()
        skin = np.median(Window.on(head, -0.15j, 1.3, 13, 5).cut(picture))
        levels = cv2.convertScaleAbs(levels + share * (skin * shade - levels))
    faces = _detect(levels, window, LEAST_SCORE)
    return min(faces, key=lambda face: face.head.distance(head), default=None)


def _detect(levels: np.ndarray, window: Window, least: float) -> list[Face]:
    mean, contrast = cv2.meanStdDev(levels)
    grain = cv2.mean(cv2.absdiff(levels, cv2.blur(levels, (3, 3))))[0]
    if mean.item() < DIM_LEVEL or grain > MOST_GRAIN * contrast.item():
        # The detector would see only the noise. The logarithm lifts a face that is beside a lamp.
        levels = np.log(cv2.GaussianBlur(levels.astype(np.float32), (0, 0), 1.5) + 4)
    levels = cv2.normalize(levels, None, 0, 255, cv2.NORM_MINMAX, cv2.CV_8U)
    boxes, scores, _ = detector().run(levels, 0, least)
    faces = []
    for box, score in zip(boxes, scores, strict=True):
        middle = complex(box.dcenter().x, box.dcenter().y)
        eyes = (window.to_picture(middle + box.width() * eye) for eye in EYES_IN_BOX)
        faces.append(Face(Head(*eyes), score))
    return faces


@cache
def _lower_face() -> tuple[np.ndarray, np.ndarray]:
    """For each pixel of :func:`face_near`: how far a mask may cover it, and its share of skin."""
    steps = (np.arange(_NEAR_SIDE) - (_NEAR_SIDE - 1) / 2) * _NEAR_ACROSS / _NEAR_SIDE
    x, y = np.abs(steps), steps[:, None] + _NEAR_PLACE.imag
    shades = [
        1 - depth * np.exp(-((x / across) ** 2 + ((y - at) / down) ** 2) / 2)
        for depth, at, across, down in _NOSE_MOUTH_CHIN
    ]
    return np.clip(y / 0.15 - 1, 0, 1) * np.clip((1.15 - x) / 0.2, 0, 1), np.prod(shades, axis=0)


def search_tiles(width: int, height: int) -> list[Window]:
    """Windows that between them show every face: first the whole picture, then any tiles."""
    coarse = min(math.sqrt(TILE_PIXELS / (width * height)), 1.5)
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
        """Moves the head onto the eyes that the segmenter finds. Each eye adds to the score.

        If both eyes are found but the score is poor, the face is tried again as a masked face.
        """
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
        score = face.score
        # Two close-ups side by side are a pair of eyes too, but have no room for a mouth.
        if seen == 2 and score < SCORE_OF_A_MASK and head.at(1j).imag < len(picture):
            masked = face_near(picture, head, masked=True)
            score = max(score, masked.score + SCORE_OF_A_MASK) if masked else score
        return Face(head, score + SCORE_OF_AN_EYE * seen)
