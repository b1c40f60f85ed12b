"""A colour chart under a warm lamp, with a bar that moves across it."""

import numpy as np
from matplotlib.colors import hsv_to_rgb

LAMP = np.array([1.0, 0.8, 0.5], np.float32)
CROSSING_SECONDS = 0.25


class Chart:
    def __init__(self, width: int, height: int) -> None:
        self._x, self._y = x, y = np.linspace(0, 1, width), np.linspace(0, 1, height)[:, None]
        column, row = np.broadcast_arrays(
            *(np.minimum(n * p, n - 1).astype(int) for n, p in ((8, x), (5, y)))
        )
        purity, value = np.array([[0.85, 0.5, 0.9, 0, 0], [0.8, 0.7, 0.3, 0, 0]])[:, row]
        rings = 0.4 + 0.35 * np.cos(150 * ((x - 0.5) ** 2 + (y - 0.9) ** 2) * width / 640 * 2)
        value = np.select([row == 3, row == 4], [0.9 / 1.7**column, rings], value)
        border = ((abs(8 * x % 1 - 0.5) > 0.44) | (abs(5 * y % 1 - 0.5) > 0.44)) & (row < 4)
        patches = hsv_to_rgb(np.dstack([column / 8, purity, value]))
        self._still = np.where(border[..., None], 0.04, patches).astype(np.float32)

    def light(self, start: np.ndarray | float, seconds: float = 0) -> np.ndarray:
        """RGB, averaged over an exposure that each row may ``start`` at a time of its own."""
        times = np.reshape(start, (-1, 1, 1)) + np.linspace(0, seconds, 16)
        covered = ((self._x[:, None] - times / CROSSING_SECONDS) % 1 < 0.04).mean(axis=2)
        return LAMP * (self._still + covered[..., None].astype(np.float32) * (0.85 - self._still))
