"""What the encoder and the decoder both know of the code."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data

from golden.link.wire import MAX_RICE, RAW
from golden.rle.differences import ESCAPE


def longest_word(pixel_bits: int, delta: bool) -> int:
    return 1 + MAX_RICE + pixel_bits + ESCAPE * delta


def word_layout(pixel_bits: int, delta: bool = False) -> data.StructLayout:
    """A word of coded bytes, the first lowest. ``top_byte`` is the index of the last valid byte.

    Every word is full except the one marked ``last``. A word is as wide as the longest code word,
    so a pixel per clock never needs more than a word per clock.
    """
    size = 2 if longest_word(pixel_bits, delta) <= 16 else 4
    return data.StructLayout({"data": 8 * size, "top_byte": range(size), "last": 1})


class Code:
    """The shape of the code words for the Rice parameter ``rice``, one cycle after it is set."""

    def __init__(self, m: Module, rice: Any, pixel_bits: int, delta: bool = False) -> None:
        self.longest = longest_word(pixel_bits, delta)
        self.raw = Signal(name="raw")
        self.longest_run = Signal(MAX_RICE, name="longest_run")
        self.value_at = Signal(range(MAX_RICE + 2), name="value_at")
        self.sample_bits = Signal(range(self.longest + 1), name="sample_bits")
        value_at = Mux(rice == RAW, 0, rice + 1)
        m.d.sync += [
            self.raw.eq(rice == RAW),
            self.longest_run.eq(Cat(rice > bit for bit in range(MAX_RICE))),
            self.value_at.eq(value_at),
            self.sample_bits.eq(value_at + pixel_bits),
        ]
