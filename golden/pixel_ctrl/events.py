"""Eventification, and the pooled event map that the ROI network reads."""

import numpy as np
from numpy.typing import NDArray

from golden.config import Config
from golden.rle import Codes, Mask


def eventify(previous: Codes, current: Codes, sigma: int) -> Mask:
    """The pixels that changed by more than ``sigma`` codes."""
    return np.abs(current.astype(np.int16) - previous.astype(np.int16)) > sigma


def pool(events: Mask, config: Config) -> NDArray[np.int8]:
    """The share of each cell's pixels that have an event, in 128ths rounded down, 127 at most.

    What lies beyond the sensor's edge counts as pixels with no event.
    """
    side = config.cell_size
    padded = np.zeros((config.grid_height * side, config.grid_width * side), np.uint8)
    padded[: config.height, : config.width] = events
    bands = padded.reshape(config.grid_height, side, -1).sum(axis=1, dtype=np.uint16)
    counts = bands.reshape(config.grid_height, config.grid_width, side).sum(axis=2, dtype=np.int64)
    return np.minimum(counts * 128 // side**2, 127).astype(np.int8)
