"""Lines of pixels for the encoder's and the decoder's benches."""

from dataclasses import dataclass

import numpy as np

from golden import rle
from golden.link.wire import MAX_RICE, RAW
from hw.rle.code import word_layout


@dataclass
class Line:
    mask: np.ndarray
    values: np.ndarray
    rice: int
    bits: int
    differences: int = 0

    @property
    def pixels(self):
        values = np.zeros(len(self.mask), int)
        values[self.mask] = self.values
        return [
            {"value": value, "sampled": int(sampled), "last": int(index == len(values) - 1)}
            for index, (value, sampled) in enumerate(zip(values.tolist(), self.mask, strict=True))
        ]

    @property
    def coded(self):
        return rle.encode(self.mask, self.values, self.rice, self.bits, self.differences)


def words(coded, bits, delta=False):
    size = word_layout(bits, delta)["data"].width // 8
    pieces = [coded[start : start + size] for start in range(0, len(coded), size)]
    return [
        {"data": int.from_bytes(piece, "little"), "top_byte": len(piece) - 1, "last": int(end)}
        for piece, end in zip(pieces, np.arange(len(pieces)) == len(pieces) - 1, strict=True)
    ]


def line(rng, mask, rice, bits, value=None):
    mask = np.array(mask, bool)
    values = (
        rng.integers(1 << bits, size=mask.sum()) if value is None else np.full(mask.sum(), value)
    )
    return Line(mask, values.astype(np.uint16), rice, bits)


def random_lines(rng, bits):
    for rice in [*range(MAX_RICE + 1), RAW]:
        for rate in (0.03, 0.5):
            yield line(
                rng, rng.random(rng.integers(1, 90)) < (1 if rice == RAW else rate), rice, bits
            )


def boundary_lines(rng, bits):
    for rice in (0, 1, 4, MAX_RICE):
        most = 1 << rice
        for run in (most - 1, most, most + 1, 2 * most):
            yield line(rng, [0] * run + [1] + [0] * run, rice, bits)
        yield line(rng, [0] * (most + 1), rice, bits)
        yield line(rng, [0], rice, bits)
        for value in (0, (1 << bits) - 1):
            yield line(rng, [1] * 9, rice, bits, value)
    for skipped in range(33):  # The last code word at every alignment in a word.
        yield line(rng, [0] * skipped + [1], 0, bits)
        yield line(rng, [0] * (skipped + 1), 0, bits)


def with_differences(rng, lines, delta):
    """If ``delta``, in any of its codes, and with steps of any size."""
    for each in lines:
        if delta:
            each.differences = int(rng.integers(8))
            steps = rng.normal(0, 2.0 ** rng.integers(each.bits), len(each.values))
            each.values = (np.cumsum(steps).astype(int) % (1 << each.bits)).astype(np.uint16)
        yield each


def densest_lines(rng, bits):
    """The most bits for each pixel that the code can make, and the fewest."""
    return [
        line(rng, [s] * 150, rice, bits) for s, rice in ((1, MAX_RICE), (1, RAW), (0, 0), (0, 5))
    ]
