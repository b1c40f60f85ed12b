"""A scene of known shape: a ball and a flight of steps before a slanted wall."""

import numpy as np


def shapes(width: int, height: int) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's disparity, in pixels, and its albedo."""
    x, y = np.meshgrid(np.linspace(0, 1, width), np.linspace(0, 1, height))
    bulge = np.sqrt(np.maximum(1 - ((x - 0.35) ** 2 + (y - 0.4) ** 2) / 0.25**2, 0))
    steps = (x > 0.68) & (x < 0.93) & (y > 0.25)
    disparity = np.select(
        [bulge > 0, steps], [30 + 18 * bulge, 20 + 5 * (y // 0.15)], 8 + 10 * y + 4 * x
    )
    wall = 0.35 + 0.2 * ((x // 0.125 + y // 0.125) % 2)
    return disparity, np.select([bulge > 0, steps], [0.45 + 0.5 * bulge, 0.8], wall)
