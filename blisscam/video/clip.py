"""A clip: a sequence of pictures that is read one at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from blisscam.errors import BlisscamError
from blisscam.video.geometry import Geometry

MAX_INPUT_PIXELS = 1 << 26


@dataclass(frozen=True)
class Frame:
    image: np.ndarray
    """``[row, column]``, in the file's number type; a last axis is RGB, if colour was asked for."""
    time: float
    """Seconds since the first frame."""
    geometry: Geometry = field(default_factory=Geometry)
    damaged: bool = False
    """A damaged frame is a black placeholder, so that later frames keep their numbers and times."""


@dataclass
class Clip:
    frames: Iterator[Frame]
    length: int | None
    """How many frames the file claims. Only the progress bar relies on it."""
    notes: list[str] = field(default_factory=list)
    """Warnings about the input. The list grows as ``frames`` is read."""


def check_size(name: object, width: int, height: int) -> None:
    if min(width, height) < 1 or width * height > MAX_INPUT_PIXELS:
        raise BlisscamError(
            f"{name} has {width}x{height} pictures; they must have 1 to {MAX_INPUT_PIXELS:,} pixels"
        )


def luma(colour: np.ndarray) -> np.ndarray:
    """Grey from RGB on a last axis, if there is one, with the weights of ITU-R BT.601."""
    if colour.ndim == 2:
        return colour
    grey = colour @ np.array([0.299, 0.587, 0.114])
    return (grey if colour.dtype.kind == "f" else np.rint(grey)).astype(colour.dtype)


def first_frame(clip: Clip, name: str) -> Frame:
    """Look at the first frame without using it up."""
    first = next(clip.frames, None)
    if first is None:
        raise BlisscamError("; ".join([f"{name} holds no frame that can be read", *clip.notes]))
    clip.frames = chain([first], clip.frames)
    return first
