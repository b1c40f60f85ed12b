"""Canonical Huffman codes for the bytes of masks.

A dictionary is laid out as in JPEG: how many codes there are of each length from 1 to 16, and then
the symbols in the order of their codes. A code goes out top bit first, and fills bytes from bit 0.
"""

import heapq
from collections import Counter

import numpy as np

from golden.modes.coded.formats import LONGEST_CODE, Fault


class BadDictionary(ValueError):
    """It names no symbol, or more codes than there can be, or not a symbol for each code."""


class Dictionary:
    def __init__(self, body: bytes) -> None:
        self.body, counts = body, np.frombuffer(body[:LONGEST_CODE], np.uint8)
        self._symbols = np.frombuffer(body[LONGEST_CODE:], np.uint8)
        self._lengths = np.repeat(np.arange(1, len(counts) + 1), counts)
        # A code owns all the 16-bit numbers that begin with it.
        self._ends = np.cumsum(1 << LONGEST_CODE - self._lengths)
        if not 0 < len(self._symbols) == len(self._lengths) or self._ends[-1] > 1 << LONGEST_CODE:
            raise BadDictionary(BadDictionary.__doc__)

    @classmethod
    def for_data(cls, data: bytes) -> "Dictionary":
        """Huffman's code, with rare symbols taken as commoner until no code is too long."""
        weights = dict(enumerate(np.bincount(np.frombuffer(data, np.uint8)).tolist()))
        # A dummy symbol makes sure that no length has 256 codes, and that no code is empty.
        weights = {symbol: n for symbol, n in weights.items() if n} | {256: 0}
        while max((lengths := _code_lengths(weights)).values()) > LONGEST_CODE:
            weights = {symbol: (n + 1) // 2 for symbol, n in weights.items()}
        del lengths[256]
        counts = Counter(lengths.values())
        head = bytes(counts[length] for length in range(1, LONGEST_CODE + 1))
        return cls(head + bytes(sorted(lengths, key=lengths.__getitem__)))

    def compress(self, data: bytes) -> bytes:
        index = np.full(256, -1)
        index[self._symbols] = range(len(self._symbols))
        if ((chosen := index[np.frombuffer(data, np.uint8)]) < 0).any():
            raise ValueError("the dictionary has no code for one of the bytes")
        starts = np.r_[0, self._ends][chosen].astype(">u2")
        bits = np.unpackbits(starts.view(np.uint8)).reshape(-1, LONGEST_CODE)
        used = np.arange(LONGEST_CODE) < self._lengths[chosen, None]
        return np.packbits(bits[used], bitorder="little").tobytes()

    def decompress(self, coded: bytes, length: int) -> tuple[bytes, Fault]:
        """Always ``length`` bytes: zeros from a fault on."""
        bits = np.unpackbits(np.frombuffer(coded + bytes(2), np.uint8), bitorder="little")
        ahead = np.convolve(bits, 1 << np.arange(LONGEST_CODE), "valid")
        codes = np.searchsorted(self._ends, ahead, "right").tolist()
        lengths, symbols = [*self._lengths.tolist(), LONGEST_CODE], self._symbols.tolist()
        found, at, fault = bytearray(), 0, Fault.NONE
        while len(found) < length and not fault:
            code = codes[at]
            if (at := at + lengths[code]) > 8 * len(coded):
                fault = Fault.CUT
            elif code == len(symbols):
                fault = Fault.BAD_CODE
            else:
                found.append(symbols[code])
        if not fault and 8 * len(coded) - at >= 8:
            fault = Fault.EXCESS
        return bytes(found).ljust(length, b"\0"), fault


def _code_lengths(weights: dict[int, int]) -> Counter[int]:
    trees, lengths = sorted((n, [symbol]) for symbol, n in weights.items()), Counter[int]()
    while len(trees) > 1:
        (a, left), (b, right) = heapq.heappop(trees), heapq.heappop(trees)
        lengths.update(left + right)
        heapq.heappush(trees, (a + b, left + right))
    return lengths
