"""The code deserialisers and the lines to the pixels (the paper's Fig. 3)."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from golden.config import MAX_SIDE, require_range
from golden.modes.coded.formats import COUNT_BITS, WORD_BITS, row_words
from hw.lib.layouts import request


class CodeSequencer(wiring.Component):
    """Loads masks from ``words`` into the pixels. A request on ``frame`` says how many (0 means 1).

    Time is divided into slots. A slot has one cycle for each word of a row, and at least three. A
    mask begins with a slot for ``tg_glob``, which ends a subexposure in every pixel. Each row then
    has a slot, in which ``row_load`` latches ``code`` while the next row shifts in.

    A pulse omits its slot's first and last cycle, so ``code`` is stable round ``row_load``. Words
    that come late only widen the gaps between pulses.
    """

    def __init__(self, *, width: int, height: int) -> None:
        require_range("width", width, 1, MAX_SIDE)
        require_range("height", height, 2, MAX_SIDE)
        self.slot = max(row_words(width), 3)
        super().__init__(
            {
                "frame": In(request(COUNT_BITS)),
                "words": In(stream.Signature(WORD_BITS)),
                "tg_glob": Out(1),
                "row_load": Out(height),
                "code": Out(WORD_BITS * row_words(width)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        words = len(self.code) // WORD_BITS
        shifted = Signal(len(self.code) - WORD_BITS, reset_less=True)
        word = Signal(words, init=1)  # One-hot, like the next two, so that no counter is decoded.
        row = Signal(len(self.row_load), init=1 << len(self.row_load) - 1)
        phase = Signal(self.slot, init=1)
        transferred = Signal()
        loading = Signal()
        running = Signal()
        masks = Signal(COUNT_BITS, init=1)
        last_mask = Signal()
        free, owed = phase[0], row[-1] & ~transferred
        may_load = free & ~owed

        m.d.comb += self.words.ready.eq(running & (~word[-1] | may_load))
        m.d.sync += last_mask.eq(masks >= self.frame.payload)
        with m.If(~free):
            m.d.sync += phase.eq(phase.rotate_left(1))
        with m.If(self.words.valid & self.words.ready):
            m.d.sync += word.eq(word.rotate_left(1))
            m.d.sync += shifted.eq(Cat(shifted, self.words.payload)[WORD_BITS:])
            with m.If(word[-1]):
                m.d.sync += [
                    self.code.eq(Cat(shifted, self.words.payload)),
                    row.eq(row.rotate_left(1)),
                ]
                m.d.sync += [phase.eq(2), loading.eq(1), transferred.eq(0)]
                with m.If(row[-2]):
                    m.d.sync += [masks.eq(masks + 1), running.eq(~last_mask)]
        with m.If(running & free & owed & (self.words.valid | ~word[0])):
            m.d.sync += [phase.eq(2), loading.eq(0), transferred.eq(1)]

        pulse = ~free & ~phase[-1]
        m.d.sync += [
            self.tg_glob.eq(pulse & ~loading),
            self.row_load.eq(Mux(pulse & loading, row, 0)),
        ]
        m.d.comb += self.frame.ready.eq(~running & phase[-1])
        with m.If(self.frame.valid & ~running & free):
            m.d.sync += [running.eq(1), masks.eq(1)]
        return m
