"""Events in EVT 2.0, the raw format of Prophesee's cameras, which event-camera tools read."""

from pathlib import Path

import numpy as np

from blisscam.errors import BlisscamError
from blisscam.files import Appender, replacing
from blisscam.streams import Losses, read_stream
from golden.packets import TimedEventPacket

_TIME_HIGH = 8
_LOW_BITS = 6


def _header(width: int, height: int) -> str:
    size = f"% format EVT2;width={width};height={height}\n% geometry {width}x{height}\n"
    return f"% evt 2.0\n{size}% end\n"


def _time_high(time_us: np.ndarray) -> np.ndarray:
    """The word that gives the high bits of the times that follow. They wrap after 4.8 hours."""
    return _TIME_HIGH << 28 | (time_us >> _LOW_BITS) % 2**28


def _words(time_us: np.ndarray, x: np.ndarray, y: np.ndarray, rose: np.ndarray) -> np.ndarray:
    return rose.astype(int) << 28 | time_us % 2**_LOW_BITS << 22 | x.astype(int) << 11 | y


class EvtWriter:
    """The file is made at the first frame, and holds complete frames whenever the run stops."""

    def __init__(self, path: Path, width: int, height: int) -> None:
        self._path, self._size = path, (width, height)
        self._file: Appender | None = None

    def write(self, seconds: float, x: np.ndarray, y: np.ndarray, rose: np.ndarray) -> None:
        """A frame's events, all at one time."""
        if self._file is None:
            self._file = Appender(self._path)
            self._file.write(_header(*self._size))
        time_us = np.array(round(seconds * 1e6))
        words = np.r_[_time_high(time_us), _words(time_us, x, y, rose)]
        self._file.write(words.astype("<u4").tobytes())

    def close(self) -> None:
        if self._file:
            self._file.close()


def decode_to_evt(stream: Path, out: Path) -> tuple[int, Losses]:
    """Write what the events top sent, in the order of time. Returns the events and the losses."""
    losses, parts, sizes = Losses(), [], set()
    for packet in read_stream(stream, losses):
        if not isinstance(packet, TimedEventPacket):
            raise BlisscamError(f"{stream} is not from the events top; decode it to a .npz file")
        parts.append(packet.arrays())
        sizes.add((packet.width, packet.height))
    if len(sizes) != 1:
        raise BlisscamError(f"{stream} must hold whole packets of one events top, and does not")
    time_us, x, y, rose = (
        np.concatenate([part[name] for part in parts]) for name in ("time_us", "x", "y", "polarity")
    )
    order = np.argsort(time_us, kind="stable")
    high, words = _time_high(time_us[order]), _words(time_us, x, y, rose)[order]
    changes = np.flatnonzero(np.diff(high, prepend=-1))
    with replacing(out) as draft:
        body = np.insert(words, changes, high[changes]).astype("<u4").tobytes()
        draft.write_bytes(_header(*sizes.pop()).encode() + body)
    return len(words), losses
