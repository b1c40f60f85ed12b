"""The run-length code: which pixels were skipped, and the values of those that were not.

With Rice parameter ``k`` the stream has two code words, packed from the low bit of each byte:

``1``
    2**k pixels are skipped. The last word of a frame may reach past its end.
``0``, ``k`` bits of run, the value
    ``run`` pixels are skipped and the next one is sampled.

This is a Rice code whose unary part leaves as the run grows, so no word is longer than
1 + k + the pixel's bits, and no run needs an escape. Zeros fill the last byte.
"""

import re

import numpy as np
from numpy.typing import NDArray

RAW = 15
"""In place of a Rice parameter: every pixel is sampled, and the values come without runs."""

Mask = NDArray[np.bool_]
Codes = NDArray[np.integer]
"""Pixel codes; the model makes them as uint16."""


class MalformedRuns(ValueError):
    """The code words do not describe exactly the pixels expected."""


def encode(mask: Mask, values: Codes, rice: int, pixel_bits: int) -> bytes:
    """Code a line of pixels. ``values`` holds one entry for each true entry of ``mask``."""
    if rice == RAW:
        return _to_bytes(_bits_of(values, pixel_bits))
    sampled = np.flatnonzero(mask)
    runs = np.diff(sampled, prepend=-1) - 1
    trailing = len(mask) - int(runs.sum()) - len(runs)
    word_bits = 1 + rice + pixel_bits
    words = (runs & (1 << rice) - 1) << 1 | values.astype(np.int64) << 1 + rice
    ends = np.cumsum((runs >> rice) + word_bits)
    bits = np.ones((ends[-1] if len(ends) else 0) - (-trailing >> rice), np.uint8)
    bits[(ends - word_bits)[:, None] + np.arange(word_bits)] = _bits_of(words, word_bits)
    return _to_bytes(bits)


def decode(data: bytes, length: int, rice: int, pixel_bits: int) -> tuple[Mask, Codes]:
    """The mask and the sampled values of a line of ``length`` pixels."""
    bits = np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")
    if rice == RAW:
        used = length * pixel_bits
        _check_padding(bits, used)
        return np.ones(length, bool), _number(bits[:used].reshape(length, -1)).astype(np.uint16)

    # Taking out the sample words leaves the strings of 1 words between them. The padding is
    # shorter than any sample word, so it stays with the last string.
    word_bits = 1 + rice + pixel_bits
    *strings, _ = re.split(rb"\x00.{%d}" % (word_bits - 1), bits.tobytes())
    ones = np.fromiter(map(len, strings), np.int64, len(strings))
    ends = np.cumsum(ones + word_bits)
    words = _words_at(data, ends - word_bits) & (1 << word_bits) - 1
    sampled = np.cumsum((ones << rice) + (words >> 1 & (1 << rice) - 1) + 1) - 1

    trailing = length - (int(sampled[-1]) + 1 if len(ends) else 0)
    if trailing < 0:
        raise MalformedRuns("its runs go past the end of the ROI")
    start = int(ends[-1]) if len(ends) else 0
    used = start - (-trailing >> rice)
    _check_padding(bits, used)
    if not bits[start:used].all():
        raise MalformedRuns("its runs stop before the end of the ROI")
    mask = np.zeros(length, bool)
    mask[sampled] = True
    return mask, (words >> 1 + rice).astype(np.uint16)


def _check_padding(bits: NDArray[np.uint8], used: int) -> None:
    if used > len(bits):
        raise MalformedRuns("its runs stop before the end of the ROI")
    if len(bits) - used >= 8 or bits[used:].any():
        raise MalformedRuns("its runs go past the end of the ROI")


def _bits_of(numbers: NDArray[np.integer], count: int) -> NDArray[np.uint8]:
    """One row for each number: its ``count`` low bits, lowest first."""
    octets = numbers.astype("<u4").view(np.uint8).reshape(-1, 4)
    return np.unpackbits(octets, axis=1, count=count, bitorder="little")


def _number(rows: NDArray[np.uint8]) -> NDArray[np.int64]:
    return rows @ (1 << np.arange(rows.shape[1]))


def _words_at(data: bytes, starts: NDArray[np.int64]) -> NDArray[np.int64]:
    """At least 25 bits of ``data`` from each of the bit positions ``starts``."""
    windows = np.ndarray((len(data) + 1,), "<u4", data + bytes(4), strides=(1,))
    return windows[starts >> 3] >> (starts & 7)


def _to_bytes(bits: NDArray[np.uint8]) -> bytes:
    return np.packbits(bits, bitorder="little").tobytes()
