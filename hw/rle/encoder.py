"""Pixels to code words."""

from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from golden.config import require_choice
from golden.link.wire import MAX_RICE
from hw.lib.layouts import RICE, pixel_layout
from hw.rle.code import Code, word_layout
from hw.rle.differences import DIFFERENCES, StepEncoder


class RleEncoder(wiring.Component):
    """Codes a line of pixels, up to the one marked ``last``, and pads it to a whole byte.

    It takes a pixel per clock whatever the data, and a word leaves two cycles after the pixel
    that fills it. It stalls only when it has a word to give while ``words`` still holds the one
    before, and for one cycle when a line's last code word straddles two words.

    ``rice`` must be set a cycle before a line's first pixel and held to its last. So must
    ``differences``, which is there only with ``delta``.
    """

    def __init__(self, *, pixel_bits: int, delta: bool = False) -> None:
        require_choice("pixel_bits", pixel_bits, (8, 10))
        self.pixel_bits, self.delta = pixel_bits, delta
        super().__init__(
            {
                "rice": In(RICE),
                "pixels": In(stream.Signature(pixel_layout(pixel_bits))),
                "words": Out(stream.Signature(word_layout(pixel_bits, delta))),
            }
            | ({"differences": In(DIFFERENCES)} if delta else {})
        )

    def _value(self, m: Module, code: Code) -> tuple[Value, Value]:
        """Returns the bits that code the pixel's value, and the whole code word's length."""
        pixel, taken = self.pixels.payload, self.pixels.valid & self.pixels.ready
        if not self.delta:
            return pixel.value, code.sample_bits
        m.submodules.steps = steps = StepEncoder(self.pixel_bits)
        m.d.comb += [
            steps.differences.eq(self.differences),
            steps.value.eq(pixel.value),
            steps.take.eq(taken & pixel.sampled),
            steps.restart.eq(taken & pixel.last),
        ]
        return steps.word, code.value_at + steps.length

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        code = Code(m, self.rice, self.pixel_bits, self.delta)
        value, sample_bits = self._value(m, code)
        pixel, word = self.pixels.payload, self.words.payload

        # First stage: each pixel gives a sample word, a 1, or nothing.
        run = Signal(MAX_RICE)
        bits = Signal(code.longest)
        length = Signal(range(code.longest + 1))
        last = Signal()
        with m.If(self.pixels.ready):
            m.d.sync += [bits.eq(0), length.eq(0), last.eq(self.pixels.valid & pixel.last)]
            with m.If(self.pixels.valid):
                m.d.sync += run.eq(0)
                with m.If(pixel.sampled):
                    m.d.sync += bits.eq(run << 1 | value << code.value_at)
                    m.d.sync += length.eq(sample_bits)
                with m.Elif((run == code.longest_run) | pixel.last):
                    m.d.sync += [bits.eq(1), length.eq(1)]
                with m.Else():
                    m.d.sync += run.eq(run + 1)

        # Second stage: put the bits on top of those that wait for their word to fill.
        waiting = Signal(len(word.data))
        fill = Signal(range(len(word.data)))
        merged = waiting | bits << fill
        total = (fill + length)[: len(fill) + 1]
        filled = total[-1]
        straddles = last & (total > len(word.data))
        gives = filled | last
        blocked = gives & self.words.valid & ~self.words.ready
        m.d.comb += self.pixels.ready.eq(~blocked & ~straddles)

        with m.If(self.words.ready):
            m.d.sync += self.words.valid.eq(0)
        with m.If(~gives):
            m.d.sync += [waiting.eq(merged), fill.eq(total)]
        with m.Elif(~blocked):
            m.d.sync += [
                self.words.valid.eq(1),
                word.data.eq(merged),
                word.top_byte.eq(Mux(filled, -1, (total - 1) >> 3)),
                word.last.eq(last & ~straddles),
                waiting.eq(merged[len(word.data) :]),
                fill.eq(Mux(filled, total, 0)),
            ]
            with m.If(straddles):  # Go round once more, with `last` and no new bits.
                m.d.sync += [bits.eq(0), length.eq(0)]
        return m
