"""Consistent Overhead Byte Stuffing (Cheshire and Baker, 1999): bytes with no zero among them.

The data is cut at its zeros. Each block goes out behind a code byte, its length plus one. Code
255 marks 254 bytes that end without a zero. The ``cobs`` package does the same, but installing
it takes a C compiler and Python's headers.
"""

import re

import numpy as np

FULL_BLOCK = 254

_EMPTY_BLOCKS = re.compile(rb"\x01*")


def encode(data: bytes) -> bytes:
    """Stuff ``data``. A final block is always written, even an empty one after a full block."""
    stuffed = np.frombuffer(b"\0" + data + b"\0", np.uint8)
    zeros = np.flatnonzero(stuffed == 0)
    cuts = [
        cut
        for block in np.flatnonzero(np.diff(zeros) > FULL_BLOCK)
        for cut in range(zeros[block] + 1 + FULL_BLOCK, zeros[block + 1] + 1, FULL_BLOCK)
    ]
    stuffed = np.insert(stuffed, np.array(cuts, int), 0)
    codes = np.flatnonzero(stuffed == 0)
    stuffed[codes[:-1]] = np.diff(codes)
    return stuffed[:-1].tobytes()


def decode(stuffed: bytes) -> bytes:
    """Undo :func:`encode`. Raises ``ValueError`` if the last block is cut short."""
    if not stuffed or 0 in stuffed:
        raise ValueError("stuffed bytes are never empty and hold no zero")
    pieces: list[bytes] = []
    position, zero = 0, b""
    while position < len(stuffed):
        code = stuffed[position]
        if code == 1 and (match := _EMPTY_BLOCKS.match(stuffed, position)):
            end = match.end()  # A black picture is all empty blocks: take them in one step.
            pieces += zero, bytes(end - position - 1)
        else:
            end = position + code
            pieces += zero, stuffed[position + 1 : end]
        position, zero = end, b"" if code > FULL_BLOCK else b"\0"
    if position > len(stuffed):
        raise ValueError("the last block is cut short")
    return b"".join(pieces)
