"""Decides what part of each picture the sensor is shown.

That stands in for the lens and the mount of a near-eye camera.
"""

from collections.abc import Callable
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from blisscam.tracking.base import Detection
from blisscam.tracking.ellipse import Ellipse
from blisscam.tracking.learned import in_an_eye
from blisscam.video.close_ups import CloseUps, is_plain
from blisscam.video.fit import Fit
from blisscam.video.follower import FaceFollower
from blisscam.video.head import EYE_WIDTH, Side, Window
from blisscam.video.mount import Mount

LEAST_EYE_PIXELS = 17
LEAST_LIGHT = 32
"""A picture is too dark unless 5 % of it reaches this 8-bit level. With a face, only the eye's crop
counts."""
LOOK_FRAMES, SETTLED_LOOK_FRAMES = 4, 32
"""Frames between searches of a close-up: while its eye is lost, and while it is tracked."""
_IF_AN_EYE = "give --view eye, with --crop X,Y,W,H round the eye"


class View(StrEnum):
    AUTO = "auto"
    EYE = "eye"
    FACE = "face"


class Hint(StrEnum):
    DARK = "there is too little light; put a lamp in front of the face"
    NOTHING = (
        "no face and no close-up of an eye is in view; face the camera or come closer, or for a "
        f"close-up that is not recognised, such as an animal's, {_IF_AN_EYE}"
    )
    NOTHING_AND_DARK = f"{DARK}, or if it is a close-up, {_IF_AN_EYE}"
    NO_FACE = "no face is in view; face the camera, or come closer"
    SOMEONE_ELSE = "the face that was followed has left; cover the camera once to choose another"
    SMALL = "the eye is too small in the picture; come closer, or use a higher resolution"


class Aim(NamedTuple):
    fit: Fit
    hint: Hint | None


class Lens:
    """Chooses the view, and aims the sensor. ``view`` stays AUTO until a face or an eye is seen.

    A face that appears later replaces a close-up, but a close-up never replaces a face. If the
    picture has two close-ups side by side, the sensor is shown one half from the first moment that
    both eyes are open, so a wink cannot move the track. All searching stays within the user's crop.

    With no ``side``, it takes the left eye of a face. Of two close-ups, it takes the one that is
    already being tracked.
    """

    def __init__(
        self,
        fit: Fit,
        view: View = View.AUTO,
        side: Side | None = None,
        tell: Callable[[str], object] = lambda _: None,
    ) -> None:
        self.fit, self.view, self.side = fit, view, side
        self._whole, self._tell, self._close_ups = fit, tell, CloseUps()
        self._faces: FaceFollower | None = None
        if view is not View.EYE:
            size = fit.geometry.size(fit.crop.width, fit.crop.height)
            self._faces = FaceFollower(side or Side.LEFT, *size)
        self._pupil: Ellipse | None = None
        self._following = self._plain = False
        self._since_look = SETTLED_LOOK_FRAMES

    def aim(self, image: np.ndarray) -> Aim:
        self._since_look += 1
        settled = self._following and self.view is View.EYE
        look = self._since_look >= (SETTLED_LOOK_FRAMES if settled else LOOK_FRAMES)
        if self.view is View.EYE and not look:
            return Aim(self.fit, None)
        codes = self._whole.codes(image)
        spare_bits = self._whole.config.pixel_bits - 8
        picture = codes if codes.dtype == np.uint8 else (codes >> spare_bits).astype(np.uint8)
        picture = self._whole.geometry.upright(picture)

        if self._faces:
            # Parts of a close-up can look like a masked face, so only an unmasked face replaces it.
            head = self._faces.follow(picture, masked=self.view is not View.EYE)
            side = self._faces.side
            if head and self.view is not View.FACE:
                self._tell(f"View: a face. Following its eye on the {side.name.lower()}.")
            if head or self.view is View.FACE:
                self.view, self.side = View.FACE, side
                self.fit = Mount.on(self._whole, head, side)
                return Aim(self.fit, self._face_hint(self._faces, picture))
        if look:
            self._since_look = 0
            self._look_for_close_ups(picture)
        if self.view is View.EYE:
            return Aim(self.fit, None)
        return Aim(self.fit, Hint.NOTHING_AND_DARK if _is_dark(picture) else Hint.NOTHING)

    def accepts(self, found: Detection, fit: Fit, *, searching: bool) -> bool:
        """Whether to report this detection. No pupil is reported until an eye has been seen."""
        if isinstance(fit, Mount):
            return True
        if (
            self.view is View.AUTO
            and found.pupil
            and (self._plain or (searching and in_an_eye(found)))
        ):
            self._choose_close_up()
        self._following = found.pupil is not None
        if self.view is View.EYE and found.pupil:
            self._pupil = fit.to_input(found.pupil)
        return self.view is View.EYE

    def _look_for_close_ups(self, picture: np.ndarray) -> None:
        if self.fit is not self._whole:
            return
        if self._close_ups.is_pair(picture):
            crop = self._whole.crop
            middle = crop.x0 + crop.width // 2
            on_the_right = self._pupil is not None and self._pupil.x >= middle
            self.view, self.side = (
                View.EYE,
                self.side or (Side.RIGHT if on_the_right else Side.LEFT),
            )
            half = (
                crop._replace(x1=middle - 1) if self.side is Side.LEFT else crop._replace(x0=middle)
            )
            self.fit = self._whole.narrowed(half)
            self._tell(f"View: two eyes side by side. Following the {self.side.name.lower()} one.")
        elif self.view is View.AUTO:
            self._plain = is_plain(picture)
            if self._close_ups.eye(picture):
                self._choose_close_up()

    def _choose_close_up(self) -> None:
        self.view = View.EYE
        self._tell("View: a close-up of one eye.")

    def _face_hint(self, faces: FaceFollower, picture: np.ndarray) -> Hint | None:
        if not (head := faces.head):
            if _is_dark(picture):
                return Hint.DARK
            return Hint.SOMEONE_ELSE if faces.sees_others else Hint.NO_FACE
        if _is_dark(Window.on(head, faces.side.value, 1, 32, 20).cut(picture)):
            return Hint.DARK
        return Hint.SMALL if EYE_WIDTH * abs(head.span) < LEAST_EYE_PIXELS else None


def _is_dark(picture: np.ndarray) -> bool:
    stride = max(min(picture.shape) // 32, 1)
    return bool(np.mean(picture[::stride, ::stride] >= LEAST_LIGHT) < 0.05)
