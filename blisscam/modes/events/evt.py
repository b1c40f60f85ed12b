"""Events in EVT 2.0, the raw format of Prophesee's cameras, which event-camera tools read."""

from pathlib import Path

import numpy as np

from blisscam.files import Appender

_TIME_HIGH = 8
_LOW_BITS = 6


class EvtWriter:
    """The file is made at the first frame, and holds complete frames whenever the run stops."""

    def __init__(self, path: Path, width: int, height: int) -> None:
        self._path, self._size = path, (width, height)
        self._file: Appender | None = None

    def write(self, seconds: float, x: np.ndarray, y: np.ndarray, rose: np.ndarray) -> None:
        """A frame's events, all at one time. The format's clock wraps after 4.8 hours."""
        if self._file is None:
            self._file = Appender(self._path)
            header = "% evt 2.0\n% format EVT2;width={0};height={1}\n% geometry {0}x{1}\n% end\n"
            self._file.write(header.format(*self._size))
        high, low = divmod(round(seconds * 1e6), 1 << _LOW_BITS)
        words = rose.astype(int) << 28 | low << 22 | x.astype(int) << 11 | y
        self._file.write(np.r_[_TIME_HIGH << 28 | high % 2**28, words].astype("<u4").tobytes())

    def close(self) -> None:
        if self._file:
            self._file.close()
