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
    return _to_bytes(bits)


def decode(
    data: bytes, length: int, rice: int, pixel_bits: int, differences: int = 0
) -> tuple[Mask, Codes]:
    """The mask and the sampled values of a line of ``length`` pixels."""
    bits = np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")
    if differences:
        mask, values = _decode_differences(data, bits, length, rice, pixel_bits, differences)
        if encode(mask, values, rice, pixel_bits, differences) != data:
            raise MalformedRuns("its code words do not describe exactly the ROI")
        return mask, values
    if rice == RAW:
        used = length * pixel_bits
        _check_padding(bits, used)
        return np.ones(length, bool), _number(bits[:used].reshape(length, -1)).astype(np.uint16)

    # Taking out the sample words leaves the strings of 1 words between them. The padding is
    # shorter than any sample word, so it stays with the last string.
    word_bits = 1 + rice + pixel_bits
    *strings, _ = re.split(b"(?s)\0" + b"." * (word_bits - 1), bits.tobytes())
    ones = np.fromiter(map(len, strings), np.int64, len(strings))
    ends = np.cumsum(ones + word_bits)
    words = _words_at(data, ends - word_bits) & (1 << word_bits) - 1
    sampled = _places(ones, words, rice)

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


def _decode_differences(
    data: bytes, bits: NDArray[np.uint8], length: int, rice: int, pixel_bits: int, differences: int
) -> tuple[Mask, Codes]:
    """The padding can pass for short words, which then lie beyond the line. Nothing is checked."""
    run, value_at = (b"", 0) if rice == RAW else (rb"\x00.{%d}" % rice, 1 + rice)
    pieces = re.split(b"(%s(?:%s))" % (run, steps.pattern(pixel_bits, differences)), bits.tobytes())
    sizes = np.fromiter(map(len, pieces), np.int64, len(pieces) - 1)
    words = _words_at(data, np.cumsum(sizes)[::2])
    sampled = np.arange(len(words)) if rice == RAW else _places(sizes[::2], words, rice)
    if rice == RAW and len(words) < length:
        raise MalformedRuns("its runs stop before the end of the ROI")
    mask, within = np.zeros(length, bool), sampled < length
    mask[sampled[within]] = True
    return mask, steps.values(words[within] >> value_at, pixel_bits, differences)


def _places(ones: NDArray[np.int64], words: NDArray[np.int64], rice: int) -> NDArray[np.int64]:
    """Where the samples are, from their words and the number of 1 words before each."""
    return np.cumsum((ones << rice) + (words >> 1 & (1 << rice) - 1) + 1) - 1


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
