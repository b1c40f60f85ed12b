"""Code words to pixels: the host's end of the link, for a host that is hardware."""

from typing import Any

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from golden.config import MAX_SIDE, require_choice, require_range
from golden.link.wire import MAX_RICE
from hw.lib.layouts import RICE, pixel_layout, request
from hw.rle.code import Code, word_layout
from hw.rle.differences import DIFFERENCES, StepDecoder


class RleDecoder(wiring.Component):
    """Decodes one line for each request on ``line``, which gives its length and Rice parameter.

    Whatever the words hold, it gives exactly ``length`` pixels (1 or more) and takes the words up
    to the one marked ``last``, so the next line starts clean. ``malformed`` is valid as the request
    ends: the words did not describe exactly that line. Pixels that they lack come out skipped.

    The first pixel leaves two cycles after the first word; then one a clock, whatever the data,
    as long as ``words`` keeps up. A stall on ``pixels`` holds everything.

    With ``delta`` there is a port ``differences``, to be held during the request.
    """

    def __init__(self, *, pixel_bits: int, max_length: int, delta: bool = False) -> None:
        require_choice("pixel_bits", pixel_bits, (8, 10))
        require_range("max_length", max_length, 1, MAX_SIDE**2)
        self.pixel_bits, self.delta = pixel_bits, delta
        super().__init__(
            {
                "line": In(
                    request(data.StructLayout({"length": range(max_length + 1), "rice": RICE}))
                ),
                "malformed": Out(1),
                "words": In(stream.Signature(word_layout(pixel_bits, delta))),
                "pixels": Out(stream.Signature(pixel_layout(pixel_bits))),
            }
            | ({"differences": In(DIFFERENCES)} if delta else {})
        )

    def _value(self, m: Module, code: Code, window: Value, take: Value) -> tuple[Value, ...]:
        """Of the sample word in the window: the value, its length, and whether it is wrong."""
        if not self.delta:
            return window >> code.value_at, code.sample_bits, Const(0)
        m.submodules.steps = steps = StepDecoder(self.pixel_bits)
        m.d.comb += [
            steps.differences.eq(self.differences),
            steps.word.eq(window >> code.value_at),
            steps.take.eq(take),
            steps.restart.eq(self.line.ready),
        ]
        return steps.value, code.value_at + steps.length, steps.needless

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        code = Code(m, self.line.payload.rice, self.pixel_bits, self.delta)
        word, pixel = self.words.payload, self.pixels.payload

        # The window refills below two of the longest code words, so it always holds a whole one.
        low_water = 2 * code.longest
        window = Signal(low_water + len(word.data))
        fill = Signal(range(len(window) + 1))
        ended = Signal()
        broken = Signal()
        left = Signal.like(self.line.payload.length)
        run = Signal(MAX_RICE)
        delivers = Signal()
        value, sample_bits, wrong = self._value(m, code, window, delivers)

        # The first code word stays in the window while its skipped pixels are given out.
        last = left == 1
        skip_word = window[0] & ~code.raw
        sample = code.raw | ~window[0] & (run == window[1:] & code.longest_run)
        wanted = Mux(sample, sample_bits, skip_word & ((run == code.longest_run) | last))
        short = wanted > fill
        used = Signal.like(code.sample_bits)

        with m.If(self.pixels.ready):
            m.d.sync += self.pixels.valid.eq(0)

        with m.FSM():
            with m.State("IDLE"):
                m.d.sync += [left.eq(self.line.payload.length), run.eq(0), broken.eq(0)]
                m.d.sync += [window.eq(0), fill.eq(0), ended.eq(0)]
                with m.If(self.line.valid):
                    m.next = "DECODE"

            with m.State("DECODE"):
                can_give = ~self.pixels.valid | self.pixels.ready
                with m.If(can_give & (ended | (fill >= code.longest))):
                    m.d.comb += delivers.eq(sample & ~short & ~broken)
                    m.d.comb += used.eq(Mux(short, 0, wanted))
                    m.d.sync += [
                        self.pixels.valid.eq(1),
                        pixel.sampled.eq(delivers),
                        pixel.value.eq(Mux(delivers, value, 0)),
                        pixel.last.eq(last),
                        run.eq(Mux(wanted.any(), 0, run + 1)),
                        left.eq(left - 1),
                        broken.eq(broken | short | sample & wrong | last & ~wanted.any()),
                    ]
                    with m.If(last):
                        m.next = "FINISH"

                m.d.comb += self.words.ready.eq(~ended & (fill < low_water))
                arrives = self.words.valid & self.words.ready
                count = Mux(arrives, (word.top_byte + 1) << 3, 0)
                fresh = word.data & (1 << count[:6]) - 1
                m.d.sync += [
                    window.eq((window | fresh << fill) >> used),
                    fill.eq(fill + count - used),
                    ended.eq(ended | arrives & word.last),
                ]

            with m.State("FINISH"):
                m.d.comb += [
                    self.words.ready.eq(~ended),
                    self.line.ready.eq(ended),
                    self.malformed.eq(broken | (fill >= 8) | window[:8].any()),
                ]
                with m.If(ended):
                    m.next = "IDLE"
                with m.Elif(self.words.valid):
                    m.d.sync += [broken.eq(1), ended.eq(word.last)]
        return m
