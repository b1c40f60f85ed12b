"""Eventification, and the pooled event map that the ROI network reads."""

import numpy as np
from numpy.typing import NDArray

from golden.config import Config
from golden.rle import Codes, Mask

STRIDES = (1, 2, 4)


def eventify(previous: Codes, current: Codes, sigma: int) -> Mask:
    """The pixels that changed by more than ``sigma`` codes."""
    return np.abs(current.astype(np.int16) - previous.astype(np.int16)) > sigma


def stride_of(setting: int) -> int:
    """The stride that a value of the register `event_stride` stands for."""
    return max(stride for stride in STRIDES if stride <= max(setting, 1))


def strided(events: Mask, stride: int) -> Mask:
    """The events of the pixels whose row and column are both multiples of ``stride``."""
    kept = np.zeros_like(events)
    kept[::stride, ::stride] = events[::stride, ::stride]
    return kept


def pool(events: Mask, config: Config, stride: int = 1) -> NDArray[np.int8]:
    """The share of each cell's pixels that have an event, in 128ths rounded down, 127 at most.

    What lies beyond the sensor's edge counts as pixels with no event. Events that are
    :func:`strided` each count for ``stride``² pixels.
    """
    side = config.cell_size
    padded = np.zeros((config.grid_height * side, config.grid_width * side), np.uint8)
    padded[: config.height, : config.width] = events
    bands = padded.reshape(config.grid_height, side, -1).sum(axis=1, dtype=np.uint16)
    counts = bands.reshape(config.grid_height, config.grid_width, side).sum(axis=2, dtype=np.int64)
    return np.minimum(counts * stride**2 * 128 // side**2, 127).astype(np.int8)
