"""The run-length code: which pixels were skipped, and the values of those that were not.

With Rice parameter ``k`` the stream has two code words, packed from the low bit of each byte:

``1``
    2**k pixels are skipped. The last word of a frame may reach past its end.
``0``, ``k`` bits of run, the value
    ``run`` pixels are skipped and the next one is sampled.

This is a Rice code whose unary part leaves as the run grows, so no word is longer than
1 + k + the pixel's bits, and no run needs an escape. Zeros fill the last byte.

With ``differences`` from 1 to 7, a value is replaced by its step from the sample before, in the
code of :mod:`golden.rle.differences`.
"""

import re

import numpy as np
from numpy.typing import NDArray

from golden.rle import differences as steps

RAW = 15
"""In place of a Rice parameter: every pixel is sampled, and the values come without runs."""

Mask = NDArray[np.bool_]
Codes = NDArray[np.integer]
"""Pixel codes; the model makes them as uint16."""


class MalformedRuns(ValueError):
    """The code words do not describe exactly the pixels expected."""


def encode(mask: Mask, values: Codes, rice: int, pixel_bits: int, differences: int = 0) -> bytes:
    """Code a line of pixels. ``values`` holds one entry for each true entry of ``mask``."""
    words, lengths = steps.words(values, pixel_bits, differences)
    ones, trailing = np.zeros(len(words), np.int64), 0
    if rice != RAW:
        runs = np.diff(np.flatnonzero(mask), prepend=-1) - 1
        ones, trailing = runs >> rice, -(int(runs.sum()) + len(runs) - len(mask) >> rice)
        words, lengths = (runs & (1 << rice) - 1) << 1 | words << 1 + rice, lengths + 1 + rice
    ends = np.cumsum(ones + lengths)
    bits = np.ones((ends[-1] if len(ends) else 0) + trailing, np.uint8)
    for length in np.flatnonzero(np.bincount(lengths)).tolist():
        alike = lengths == length
        bits[(ends[alike] - length)[:, None] + np.arange(length)] = _bits_of(words[alike], length)
    return np.packbits(bits, bitorder="little").tobytes()


def decode(
    data: bytes, length: int, rice: int, pixel_bits: int, differences: int = 0
) -> tuple[Mask, Codes]:
    """The mask and the sampled values of a line of ``length`` pixels."""
    # More zeros let the last word end, even if it is cut. In a good line the words that zeros
    # pass for lie beyond its end.
    padded = np.frombuffer(data + bytes(8), np.uint8)
    bits = np.unpackbits(padded[:-4], bitorder="little")
    starts, ends = _sample_words(bits, rice, pixel_bits, differences)
    # At least 25 bits from the start of each.
    words = np.ndarray(len(padded) - 3, "<u4", padded, strides=1)[starts >> 3] >> (starts & 7)
    if rice == RAW:
        sampled = np.arange(len(words))
    else:
        ones = starts - np.concatenate([[0], ends[:-1]])
        sampled = np.cumsum((ones << rice) + (words >> 1 & (1 << rice) - 1) + 1) - 1
        words >>= 1 + rice
    count = int(np.searchsorted(sampled, length))

    end, covered = (int(ends[count - 1]), int(sampled[count - 1]) + 1) if count else (0, 0)
    used = end - (covered - length >> rice)
    if used > 8 * len(data):
        raise MalformedRuns("its runs stop before the end of the ROI")
    if 8 * len(data) - used >= 8 or bits[used:].any() or not bits[end:used].all():
        raise MalformedRuns("its runs go past the end of the ROI")
    values = steps.values(words[:count], pixel_bits, differences)
    if differences:
        lengths = (ends - starts)[:count] - (0 if rice == RAW else 1 + rice)
        if (lengths != steps.words(values, pixel_bits, differences)[1]).any():
            raise MalformedRuns("it has a step that a shorter word would hold")
    mask = np.zeros(length, bool)
    mask[sampled[:count]] = True
    return mask, values


def _sample_words(
    bits: NDArray[np.uint8], rice: int, pixel_bits: int, differences: int
) -> tuple[steps.Numbers, steps.Numbers]:
    """Where each starts and ends. Taking them out leaves the strings of 1 words between them."""
    run = b"" if rice == RAW else b"\0" + b"." * rice
    if differences:
        word = b"(?s)(%s(?:%s))" % (run, steps.pattern(pixel_bits, differences))
        edges = np.cumsum(np.fromiter(map(len, re.split(word, bits.tobytes())), np.int64))
        return edges[:-1:2], edges[1::2]
    width = len(run) + pixel_bits
    if run:
        *strings, _ = re.split(b"(?s)" + run + b"." * pixel_bits, bits.tobytes())
        ends = np.cumsum(np.fromiter(map(len, strings), np.int64, len(strings)) + width)
    else:
        ends = np.arange(width, len(bits) + 1, width)
    return ends - width, ends


def _bits_of(numbers: NDArray[np.integer], count: int) -> NDArray[np.uint8]:
    """One row for each number: its ``count`` low bits, lowest first."""
    octets = numbers.astype("<u4").view(np.uint8).reshape(-1, 4)
    return np.unpackbits(octets, axis=1, count=count, bitorder="little")
