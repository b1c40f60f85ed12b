"""Codes each sample as its difference from the previous one, which is usually shorter.

A difference, or step, is taken modulo the range of a pixel. The first sample is compared with 0.
The step is folded, so that 0, -1, 1, -2 become 0, 1, 2, 3. With k = ``differences`` - 1, its code
word is, from the lowest bit:

``folded >> k`` ones, ``0``, the low k bits
    if that makes fewer than four ones;
``1111``, all its bits
    otherwise.

The sensor does not choose k. With `--delta`, the host sets the register to what would have been
shortest for the last frame, or to 0 if plain values would have been, as they are for noise. Steps
grow as samples lie farther apart, so the saving is least at a high θ.
"""

import numpy as np
from numpy.typing import NDArray

ESCAPE = 4
CHOICES = range(8)
"""Of ``differences``. With 0 a word is the plain value."""

Numbers = NDArray[np.int64]


def words(values: NDArray[np.integer], bits: int, differences: int) -> tuple[Numbers, Numbers]:
    """Each value's word, and its length."""
    codes, k, half = values.astype(np.int64), differences - 1, 1 << bits - 1
    if not differences:
        return codes, np.full(len(codes), bits)
    step = (np.diff(codes, prepend=0) + half) % (2 * half) - half
    folded = np.where(step < 0, -2 * step - 1, 2 * step)
    ones = np.minimum(folded >> k, ESCAPE)
    rest = np.where(ones < ESCAPE, (folded & (1 << k) - 1) << 1, folded)
    return rest << ones | (1 << ones) - 1, np.where(ones < ESCAPE, ones + 1 + k, ESCAPE + bits)


def pattern(bits: int, differences: int) -> bytes:
    """A regular expression for one word, over a byte for each bit."""
    return rb"\x01{0,%d}\x00.{%d}|\x01{%d}.{%d}" % (ESCAPE - 1, differences - 1, ESCAPE, bits)


def values(coded: Numbers, bits: int, differences: int) -> NDArray[np.uint16]:
    """The inverse of :func:`words`. Bits above each word are ignored."""
    if not differences:
        return (coded & (1 << bits) - 1).astype(np.uint16)
    k = differences - 1
    ones = np.sum([~coded & (2 << n) - 1 == 0 for n in range(ESCAPE)], axis=0)
    short = ones << k | coded >> ones + 1 & (1 << k) - 1
    folded = np.where(ones < ESCAPE, short, coded >> ESCAPE & (1 << bits) - 1)
    return (np.cumsum(folded >> 1 ^ -(folded & 1)) % (1 << bits)).astype(np.uint16)


def shortest(samples: NDArray[np.integer], bits: int, current: int) -> int:
    """The best ``differences`` for these samples; ``current`` if that is within 1 % of it."""
    costs = [words(samples, bits, choice)[1].sum() for choice in CHOICES]
    return current if costs[current] <= 1.01 * min(costs) else int(np.argmin(costs))
