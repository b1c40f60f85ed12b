"""ADC1: a second-order incremental ΔΣ modulator, which is analog, and its decimation filter."""

import numpy as np
from numpy.typing import NDArray

from golden.modes.coded.formats import ADC_BITS, OVERSAMPLING
from golden.rle import Codes, Mask

FULL_SCALE = OVERSAMPLING * (OVERSAMPLING + 1) / 4
"""In codes: what a stream of ones would give if nothing clipped."""


def modulate(codes: NDArray[np.floating]) -> Mask:
    """``OVERSAMPLING`` bits, on a new first axis, for levels that are given in codes."""
    level = np.clip(codes / FULL_SCALE, 0, 1).astype(np.float32)
    first, second = np.zeros((2, *level.shape), np.float32)
    bits = np.empty((OVERSAMPLING, *level.shape), bool)
    for bit in bits:
        first += level
        np.greater(second + first, 0.5, out=bit)
        first -= bit
        second += first
    return bits


def decimate(bits: Mask) -> Codes:
    """The filter that matches it weighs each bit by how many are still to come."""
    total = np.tensordot(np.arange(OVERSAMPLING, 0, -1), bits, 1)
    return np.minimum(total >> 1, (1 << ADC_BITS) - 1).astype(np.uint16)
