"""Patterns for structured light, by gradient descent through a simulated projector and camera."""

import numpy as np

from blisscam.modes.coded import disparity
from blisscam.modes.coded.disparity import PERIOD, normalised, projection

STEPS, BATCH, RATE = 800, 256, 0.02
SHARPNESS = 100.0
"""Of the softmax that stands in for the decoder's choice of the best column."""

_CANDIDATES = np.arange(2 * PERIOD) / 2
_CODES = projection(_CANDIDATES)


def expected_miss(patterns: np.ndarray, noise: float, seed: int) -> tuple[float, np.ndarray]:
    """The mean error, in columns, on a batch of random points; and its gradient.

    A point's four values come through the mosaic, which mixes in the columns on either side.
    ``noise`` is the deviation in each, where a white surface in full light gives 1.
    """
    rng = np.random.default_rng([7, seed])
    columns, albedo = rng.uniform(0, PERIOD, BATCH), rng.uniform(0.2, 1, (BATCH, 1))
    sight = albedo * (projection(columns[:, None] + [-1, 0, 0, 1]).mean(axis=1))
    seen, seen_length = normalised(sight @ patterns.T + rng.normal(0, noise, (BATCH, 4)))
    codes, code_length = normalised(_CODES @ patterns.T)
    chances = np.exp(SHARPNESS * (seen @ codes.T - 1))
    chances /= chances.sum(axis=1, keepdims=True)
    misses = disparity.miss(_CANDIDATES, columns[:, None])
    expected = (chances * misses).sum(axis=1, keepdims=True)

    def back(gradient: np.ndarray, unit: np.ndarray, length: np.ndarray) -> np.ndarray:
        return (gradient - unit * (gradient * unit).sum(axis=1, keepdims=True)) / length

    scores = SHARPNESS * chances * (misses - expected) / BATCH
    gradient = back(scores @ codes, seen, seen_length).T @ sight
    gradient += back(scores.T @ seen, codes, code_length).T @ _CODES
    return float(expected.mean()), gradient


def optimised_patterns(noise: float) -> np.ndarray:
    """Adam, from the analytic patterns, within what a projector can show."""
    patterns = disparity.analytic_patterns()
    mean, square = np.zeros((2, *patterns.shape))
    for step in range(1, STEPS + 1):
        _, gradient = expected_miss(patterns, noise, step)
        mean, square = 0.9 * mean + 0.1 * gradient, 0.99 * square + 0.01 * gradient**2
        direction = mean / (1 - 0.9**step) / (np.sqrt(square / (1 - 0.99**step)) + 1e-9)
        patterns = (patterns - RATE * (1 - step / STEPS) * direction).clip(0, 1)
    return patterns
