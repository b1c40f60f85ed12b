"""The masks of the pattern generator."""

from collections.abc import Iterator, Mapping
from itertools import cycle

import numpy as np

from golden.modes.coded.formats import RANDOM_SALT, RANDOM_SHIFTS, WORD_BITS, Pattern, row_words
from golden.modes.coded.packet import pack_mask


def patterns(settings: Mapping[str, int], width: int, height: int) -> Iterator[bytes]:
    """One mask after another, for ever. A pattern runs on into the columns that fill a word."""
    pattern, size, step = (settings[k] for k in ("pattern", "pattern_size", "pattern_step"))
    y, x = np.ogrid[:height, : row_words(width) * WORD_BITS]
    if pattern == Pattern.RANDOM:
        yield from _random(settings["seed"], row_words(width) * height)
    if pattern == Pattern.TILES:
        for first in cycle(range(0, 16, 4)):
            yield pack_mask(settings["pattern_tiles"] >> first + y % 2 * 2 + x % 2 & 1 > 0)
    lefts = range(0, width, step or width) if pattern == Pattern.WINDOW else [0]
    for top in cycle(range(0, height, step or height)):
        for left in lefts:
            across = (left <= x) & (x < left + size) | (pattern == Pattern.LINES)
            yield pack_mask((top <= y) & (y < top + size) & across)


def _random(seed: int, count: int) -> Iterator[bytes]:
    state, (a, b, c) = (seed << 1 | 1) % 2**32 ^ RANDOM_SALT, RANDOM_SHIFTS
    while True:
        words = []
        for _ in range(count):
            words.append(state)
            state ^= state << a & 0xFFFF_FFFF
            state ^= state >> b
            state ^= state << c & 0xFFFF_FFFF
        yield np.array(words, "<u4").tobytes()
