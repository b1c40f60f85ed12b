"""The ten bits that a pixel's memory holds when it is powered up."""

from typing import Protocol

import numpy as np

from golden.config import Config
from golden.registers import POWER_UP_BITS
from golden.rle import Codes
from golden.roi import Roi

HASH_ROUNDS = 10
HASH_ROTATIONS = (9, 2)
"""Left rotations of the two 16-bit halves in each round; the same as in the Speck32 cipher."""


class PowerUp(Protocol):
    def __call__(self, seed: int, frame: int, roi: Roi, /) -> Codes:
        """The power-up word of each pixel of ``roi``, as a ``[column, row]`` array."""


def hashed(seed: int, frame: int, roi: Roi) -> Codes:
    """Fair bits from adds, rotations and XORs: what the RTL uses where there is no SRAM noise."""
    a: Codes = np.arange(roi.x0, roi.x1 + 1, dtype=np.uint16)[:, None]
    b: Codes = np.arange(roi.y0, roi.y1 + 1, dtype=np.uint16)[None, :]
    for index in range(HASH_ROUNDS):
        a = _rotate(a, HASH_ROTATIONS[0]) + b
        b = _rotate(b, HASH_ROTATIONS[1]) ^ a
        if index < 2:
            a ^= frame >> 16 * index & 0xFFFF
            b ^= seed >> 16 * index & 0xFFFF
    return b & (1 << POWER_UP_BITS) - 1


def _rotate(half: Codes, by: int) -> Codes:
    return half << by | half >> 16 - by


class BiasedCells:
    """SRAM cells that each have a fixed mismatch. Only the model has these, and the RTL does not.

    A cell powers up as 1 when its mismatch plus that power-up's noise is positive. Both are
    normally distributed. ``bias`` is the mismatch's standard deviation and ``skew`` is its mean, in
    units of the noise's standard deviation. At ``bias`` 0 every cell is a fair coin. At 10, most
    cells always power up the same way.
    """

    def __init__(self, config: Config, *, bias: float, skew: float = 0.0, chip: int = 0) -> None:
        if not bias >= 0:
            raise ValueError(f"bias must be 0 or more, not {bias}")
        shape = (config.width, config.height, POWER_UP_BITS)
        self._mismatch = np.random.default_rng(chip).normal(skew, bias, shape).astype(np.float32)

    def __call__(self, seed: int, frame: int, roi: Roi) -> Codes:
        mismatch = self._mismatch[roi.slices[::-1]]
        noise = np.random.default_rng([1, seed, frame]).standard_normal(mismatch.shape, np.float32)
        return (mismatch + noise > 0) @ (1 << np.arange(POWER_UP_BITS, dtype=np.uint16))
