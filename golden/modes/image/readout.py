"""What the row scanner and the column ADCs do."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from golden.modes.image.timing import reset_ramp
from golden.rle import Codes


def exposure_starts(rows: int, *, global_shutter: bool) -> NDArray[np.integer]:
    """The line at which each row begins to collect light."""
    return np.zeros(rows, int) if global_shutter else np.arange(rows)


class Shutter(NamedTuple):
    """A frame's settings. The lengths are in lines."""

    exposure: int
    global_shutter: bool = False


def frame_starts(frames: Iterable[Shutter], rows: int, blanking: int) -> Iterator[int]:
    """The line at which the imager top opens each frame's first row, which is as soon as it can.

    A row is read one exposure after it opens, and the rows are read on successive lines.
    """
    earliest, end_of_readout, before = 0, -blanking, None
    for frame in frames:
        exposure = max(frame.exposure, 1)
        start = max(earliest, end_of_readout + blanking - exposure)
        if before and (before.global_shutter or frame.global_shutter):
            start = max(start, end_of_readout)  # Opening every row would spoil those not yet read.
        yield start
        # One row opens on each line, and no row opens again before it has been read.
        earliest = start + max(rows, exposure + 1)
        end_of_readout, before = start + exposure + rows, frame


def convert(reset: np.ndarray, signal: np.ndarray, pedestal: int, bits: int) -> Codes:
    """Digital correlated double sampling of two levels, which are given in steps of the ramp.

    A counter starts at the pedestal, and runs while the ramp is below the level: down for the
    reset level, then up for the signal. What the two levels have in common is gone.
    """
    down = np.ceil(reset).clip(0, reset_ramp(bits))
    up = np.ceil(signal).clip(0, reset_ramp(bits) + (1 << bits))
    return (pedestal - down + up).clip(0, (1 << bits) - 1).astype(np.uint16)


def picture(light: np.ndarray, frame: Shutter, pedestal: int, bits: int) -> Codes:
    """One frame. ``light`` is each pixel's charge in each line from the frame's start, in codes."""
    starts = exposure_starts(light.shape[1], global_shutter=frame.global_shutter)
    lines = max(frame.exposure, 1)
    charge = np.array([light[start:, y][:lines].sum(axis=0) for y, start in enumerate(starts)])
    return convert(np.zeros(charge.shape), charge, pedestal, bits)
