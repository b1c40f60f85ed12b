"""The cropping and binning that turn a camera's picture into the sensor's frame."""

import numpy as np
from numpy.typing import NDArray

from golden.dvp.table import Window


def binned(luma: NDArray[np.uint8], window: Window) -> NDArray[np.uint8]:
    """The mean of each square of the window. A half is rounded up."""
    left, top, width, height, side = window
    squares = luma[top : top + height, left : left + width].reshape(height // side, side, -1, side)
    return np.floor(squares.mean(axis=(1, 3)) + 0.5).astype(np.uint8)
