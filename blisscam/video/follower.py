"""Follows one person's head from picture to picture.

The largest face is found first. In later frames the brows, nose and cheeks are matched, with the
eyes masked out. Matching is smooth but drifts, so each eye's position is also pulled slowly towards
its landmark, the point midway between its corners.
"""

from itertools import cycle

import cv2
import numpy as np

from blisscam.video.faces import (
    LEAST_MASKED_SCORE,
    LEAST_SCORE,
    EyeFinder,
    Face,
    detector,
    face_near,
    faces_in,
    search_tiles,
)
from blisscam.video.head import Head, Patch, Side

FIRST_SCORE, LATER_SCORE = 0.9, 0.55
"""The first face needs a higher score, since it decides that the picture is not a close-up."""
LEAST_LIKENESS, SURE_LIKENESS = 0.6, 0.85
TURNS = 3
MASKED_TRIES = 2
"""How many of a tile's best boxes are tried as masked faces, however poor their scores."""
SAME_PLACE = 0.45
"""How close two heads must be to count as one, in eye distances. The detector's box can be wrong by
about half of this."""
PULL = 0.2
"""The fraction of the distance to its landmark that an eye's position moves in each frame.

Matching patches is smooth but drifts, and is misled by the nose when the head turns. The landmarks
have neither fault, but they jitter.
"""
UNCONFIRMED_FRAMES = 90
"""How long an eye is followed with no face round it, as behind a hand or in a far turn."""
CENSUS_FRAMES = 2 * TURNS
BYSTANDER_FRAMES = 60
"""How long someone else's place is avoided after they were last seen there."""


class FaceFollower:
    """Follows the chosen face, and never switches to a person who was in view together with it.

    Other people are known only by their positions. They are forgotten at a cut in the video, or
    when the camera is covered. Someone who arrives after the chosen face has left is followed
    instead.
    """

    def __init__(self, side: Side, width: int, height: int) -> None:
        self.head: Head | None = None
        self.side = side
        detector()  # Now, and not while the first pictures wait.
        self._eyes, self._tiles = EyeFinder(), search_tiles(width, height)
        self._next_tile = cycle(self._tiles)
        self._patch: Patch | None = None
        self._last: Head | None = None
        self._bystanders: dict[Head, int] = {}
        self._thumbnail: np.ndarray | None = None
        self._frame = self._confirmed = 0

    @property
    def sees_others(self) -> bool:
        return bool(self._bystanders)

    def follow(self, picture: np.ndarray, *, masked: bool = True) -> Head | None:
        """Takes 8-bit grey pictures of one size. ``masked`` also tries boxes with a poor score."""
        self._frame += 1
        if cut := self._is_cut(picture):
            self._bystanders = {}
        self.head = self._moved(picture) or self._search(picture, everywhere=cut, masked=masked)
        self._patch = self.head and Patch(picture, self.head)
        if self.head:
            self._last = self.head
            if self._frame - self._confirmed < TURNS and self._frame % CENSUS_FRAMES == 0:
                self._note_others(faces_in(picture, next(self._next_tile)), self.head)
        recent = self._frame - BYSTANDER_FRAMES
        self._bystanders = {head: at for head, at in self._bystanders.items() if at > recent}
        return self.head

    def _moved(self, picture: np.ndarray) -> Head | None:
        if not self._patch or not (found := self._patch.find(picture)):
            return None
        head, likeness = found
        if likeness < LEAST_LIKENESS or not self.head or head.distance(self.head) > 1:
            return None
        # To save time, a frame in which all is well checks only one eye, or one and the face.
        turn = self._frame % TURNS
        side = self.side if turn else Side(-self.side.value)
        mark = self._eyes(picture, head, side)
        if turn == 1 or not mark or likeness < SURE_LIKENESS:
            face = face_near(picture, head)
            if mark and not face:
                face = face_near(picture, head, masked=True)
            if face and face.head.distance(head) < (2 if mark else 1) * SAME_PLACE:
                self._confirmed = self._frame
            elif (
                face
                or self._frame - self._confirmed > UNCONFIRMED_FRAMES
                or not (mark if side is self.side else self._eyes(picture, head, self.side))
            ):
                return None
        eye = head.at(side.value)
        if mark and (mark.open or abs(mark.place - eye) > 0.12 * abs(head.span)):
            return head._replace(**{side.name.lower(): eye + PULL * (mark.place - eye)})
        return head

    def _search(self, picture: np.ndarray, *, everywhere: bool, masked: bool) -> Head | None:
        """The largest face at first, and later the one nearest to where the head last was."""
        last = self._last
        faces = [
            face
            for tile in (self._tiles if everywhere else [next(self._next_tile)])
            for rank, face in enumerate(faces_in(picture, tile, LEAST_MASKED_SCORE))
            if face.score >= LEAST_SCORE or (masked and rank < MASKED_TRIES)
        ]
        if last and (near := face_near(picture, last)):
            faces.append(near)
        faces.sort(key=lambda face: face.head.distance(last) if last else -abs(face.head.span))
        for face in faces:
            if any(face.head.distance(other) < 1 for other in self._bystanders):
                self._note_others([face], None)
                continue
            head, score = self._eyes.refined(picture, face)
            if score > (LATER_SCORE if last else FIRST_SCORE):
                self._confirmed = self._frame
                self._note_others(faces, head)
                return head
        return None

    def _note_others(self, faces: list[Face], chosen: Head | None) -> None:
        for head, score in faces:
            if score >= LEAST_SCORE and (not chosen or head.distance(chosen) > 1.3):
                apart = {h: at for h, at in self._bystanders.items() if h.distance(head) > 1}
                self._bystanders = apart | {head: self._frame}

    def _is_cut(self, picture: np.ndarray) -> bool:
        before, stride = self._thumbnail, max(min(picture.shape) // 72, 1)
        self._thumbnail = now = cv2.resize(
            picture[::stride, ::stride].astype(np.float32), (32, 18), interpolation=cv2.INTER_AREA
        )
        if before is None:
            return True
        a, b = now - now.mean(), before - before.mean()
        return bool(np.abs(a - b).mean() > 4 and (a * b).mean() <= 0.4 * a.std() * b.std())
