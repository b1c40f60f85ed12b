"""Saves the pictures that the sensor was given, so that a session can be run again."""

from fractions import Fraction
from pathlib import Path
from typing import Self

import av
import numpy as np

from blisscam.video.clip import Frame


class MovieWriter:
    """Lossless FFV1 in Matroska, which stays readable even if it is never closed."""

    def __init__(self, path: Path, first: np.ndarray) -> None:
        self._file = path.open("xb")
        self._container = av.open(self._file, "w", "matroska")
        self._stream = self._container.add_stream("ffv1", rate=1000)
        self._stream.height, self._stream.width = first.shape
        self._stream.pix_fmt = self._form = "gray" if first.dtype == np.uint8 else "gray16le"
        self._last = -1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._file, self._container:
            self._container.mux(self._stream.encode(None))

    def add(self, frame: Frame) -> None:
        picture = av.VideoFrame.from_ndarray(np.ascontiguousarray(frame.image), self._form)
        picture.pts = self._last = max(round(1000 * frame.time), self._last + 1)
        picture.time_base = Fraction(1, 1000)
        self._container.mux(self._stream.encode(picture))
