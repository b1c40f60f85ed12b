"""Finds the disparity from four projected patterns in one frame.

Each pattern is shown for one subexposure. The masks repeat a 2x2 tile, so neighbouring pixels sort
the patterns into their taps in different ways. `demultiplex` recovers a picture for each pattern.
`find_disparity` then finds the projector column that lit each pixel, by normalised correlation.
"""

import numpy as np
from scipy import ndimage

PERIOD = 64
"""Projector columns after which a pattern repeats. Disparities run from 0 up to this."""

DEFOCUS = 1.0
"""Of the projector, as a standard deviation in columns. Assumed."""

AMBIENT = 0.1

_HADAMARD = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]])
_TILE = np.array([[1, 2], [2, 3]])
"""The row of ``_HADAMARD`` that is each pixel's code. The first row is both taps together."""

TILES = sum(1 << bit for bit, on in enumerate(_HADAMARD[_TILE.ravel()].T.ravel() > 0) if on)
"""That mosaic as the ``pattern_tiles`` register."""


def analytic_patterns() -> np.ndarray:
    """``[pattern, column]``: one sinusoid in four phases."""
    return 0.5 + 0.5 * np.cos(2 * np.pi * (np.arange(PERIOD) / PERIOD - np.arange(4)[:, None] / 4))


def projection(columns: np.ndarray) -> np.ndarray:
    """On a new last axis, the share of each of the projector's columns in the light at these."""
    distance = (columns[..., None] - np.arange(PERIOD) + PERIOD / 2) % PERIOD - PERIOD / 2
    weights = np.exp(-((distance / DEFOCUS) ** 2) / 2)
    return weights / weights.sum(axis=-1, keepdims=True)


def illuminate(patterns: np.ndarray, disparity: np.ndarray, albedo: np.ndarray) -> np.ndarray:
    """``[pattern, row, column]``: what the camera sees. Nothing casts a shadow."""
    seen = projection(np.arange(disparity.shape[1]) + disparity) @ patterns.T
    return albedo * (np.moveaxis(seen, 2, 0) + AMBIENT)


def demultiplex(taps: np.ndarray) -> np.ndarray:
    """The four patterns' pictures from the two taps.

    A pixel measures one code, and gets the other two from its neighbours. What is interpolated is
    the ratio of the taps, which does not change with the surface's brightness.
    """
    total = np.maximum(taps.sum(axis=0), 1)
    codes = np.tile(_TILE, [-(-side // 2) for side in total.shape])[: len(total), : total.shape[1]]
    ratios = [np.ones_like(total)]
    for code in (1, 2, 3):
        own = codes == code
        sums = (
            ndimage.correlate(plane * own, np.outer([1, 2, 1], [1, 2, 1]))
            for plane in (taps[0] - taps[1], total)
        )
        ratios.append(np.divide(*sums))
    return np.tensordot(_HADAMARD.T, ratios, 1) * total / 4


def normalised(codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Free of ambient light and albedo, along the last axis; and the length taken out."""
    centred = codes - codes.mean(axis=-1, keepdims=True)
    length = np.linalg.norm(centred, axis=-1, keepdims=True) + 1e-9
    return centred / length, length


def find_disparity(pictures: np.ndarray, patterns: np.ndarray) -> np.ndarray:
    """By the projector column, in eighths, whose code best matches a pixel's four values."""
    columns = np.arange(8 * PERIOD) / 8
    codes = normalised(projection(columns) @ patterns.T)[0]
    best = np.array([(row @ codes.T).argmax(axis=1) for row in np.moveaxis(pictures, 0, 2)])
    return ((columns[best] - np.arange(best.shape[1])) % PERIOD).astype(np.float32)


def miss(found: np.ndarray, true: np.ndarray) -> np.ndarray:
    return abs((found - true + PERIOD / 2) % PERIOD - PERIOD / 2)
