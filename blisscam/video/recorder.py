"""Saves the pictures that the sensor was given, so that a session can be run again."""

from fractions import Fraction
from pathlib import Path
from typing import Self

import av
import numpy as np

from blisscam.files import naming
from blisscam.video.clip import Frame
from blisscam.video.movie import ASPECT_TAG, UPSIDE_DOWN_TAG


class MovieWriter:
    """Lossless FFV1 in Matroska, which stays readable even if it is never closed.

    The pictures are stored as they came, and their geometry with them.
    """

    def __init__(self, path: Path, first: np.ndarray) -> None:
        self._path, self._file = path, path.open("xb")
        self._container = av.open(self._file, "w", "matroska")
        self._stream = self._container.add_stream("ffv1", rate=1000)
        self._stream.height, self._stream.width = first.shape
        self._stream.pix_fmt = self._form = "gray" if first.dtype == np.uint8 else "gray16le"
        self._last = -1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with naming(self._path), self._file, self._container:
            self._container.mux(self._stream.encode(None))

    def add(self, frame: Frame) -> None:
        if self._last < 0:  # Matroska's own field would round the aspect.
            self._container.metadata[ASPECT_TAG] = repr(frame.geometry.aspect)
            self._container.metadata[UPSIDE_DOWN_TAG] = f"{frame.geometry.upside_down:d}"
        picture = av.VideoFrame.from_ndarray(np.ascontiguousarray(frame.image), self._form)
        picture.pts = self._last = max(round(1000 * frame.time), self._last + 1)
        picture.time_base = Fraction(1, 1000)
        with naming(self._path):
            self._container.mux(self._stream.encode(picture))
