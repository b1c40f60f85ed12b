"""The pattern generator: the smallest and fastest source of masks."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from golden.config import MAX_SIDE, require_range
from golden.modes.coded.formats import RANDOM_SALT, RANDOM_SHIFTS, WORD_BITS, Pattern, row_words
from hw.lib.pipeline import delay_line, delayed, registered, stalling

SETTINGS = data.StructLayout(
    {"pattern": 2, "pattern_size": 12, "pattern_step": 12, "pattern_tiles": 16, "seed": 32}
)


class PatternGenerator(wiring.Component):
    """Gives the masks of the model, a word a clock from the fifth cycle after reset.

    ``settings`` must hold still from reset on. A stall on ``words`` holds it.
    """

    def __init__(self, *, width: int, height: int) -> None:
        require_range("width", width, 1, MAX_SIDE)
        require_range("height", height, 2, MAX_SIDE)
        self.width, self.height = width, height
        super().__init__({"settings": In(SETTINGS), "words": Out(stream.Signature(WORD_BITS))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        settings, words = self.settings, row_words(self.width)
        enabled, out = stalling(m, self.words)
        _, started, *_, valid = delay_line(enabled, Cat(1), 4, "age")
        is_a = {p: registered(m, settings.pattern == p, p.name.lower()) for p in Pattern}

        # Where the word lies, and where the window does in this mask and in the next.
        word = Signal(words, init=1)
        x, left = (Signal(range(words * WORD_BITS), name=name) for name in ("x", "left"))
        y, top = (Signal(range(self.height), name=name) for name in ("y", "top"))
        last_row = Signal()
        turn = Signal(2)
        right_of = registered(enabled, left + settings.pattern_step, "right_of")
        beneath = registered(enabled, top + settings.pattern_step, "beneath")
        with enabled.If(started):
            enabled.d.sync += [word.eq(word.rotate_left(1)), x.eq(Mux(word[-1], 0, x + WORD_BITS))]
            with enabled.If(word[-1]):
                enabled.d.sync += [y.eq(Mux(last_row, 0, y + 1)), last_row.eq(y == self.height - 2)]
            with enabled.If(word[-1] & last_row):
                enabled.d.sync += [turn.eq(turn + 1), left.eq(right_of)]
                with enabled.If(~is_a[Pattern.WINDOW] | (right_of >= self.width)):
                    enabled.d.sync += [left.eq(0), top.eq(Mux(beneath < self.height, beneath, 0))]

        # The window's sides as bits of this word, then as thermometer codes.
        begins, down = registered(enabled, left - x, "begins"), registered(enabled, y - top, "down")
        sides = (
            registered(enabled, begins, "first"),
            registered(enabled, begins + settings.pattern_size, "end"),
        )
        from_first, from_end = (
            registered(
                enabled,
                Mux(side[-1], -1, Mux(side[5:].any(), 0, -1 << side[:5]))[:WORD_BITS],
                f"from_{side.name}",
            )
            for side in sides
        )
        in_rows = delayed(
            enabled, ~down[-1] & (down[:-1] < settings.pattern_size), 2, "in_rows", reset=False
        )
        pair = settings.pattern_tiles.word_select(
            delayed(enabled, Cat(y[0], turn), 2, "tile", reset=False), 2
        )

        state = mixed = Signal(WORD_BITS, reset_less=True)
        for index, shift in enumerate(RANDOM_SHIFTS):
            mixed = (mixed ^ (mixed >> shift if index == 1 else mixed << shift))[:WORD_BITS]
        enabled.d.sync += state.eq(Mux(valid, mixed, Cat(1, settings.seed) ^ RANDOM_SALT))

        m.d.comb += out.valid.eq(valid)
        with m.If(is_a[Pattern.RANDOM]):
            m.d.comb += out.payload.eq(state)
        with m.Elif(is_a[Pattern.TILES]):
            m.d.comb += out.payload.eq(registered(enabled, pair, "pair").replicate(WORD_BITS // 2))
        with m.Elif(in_rows):
            m.d.comb += out.payload.eq(Mux(is_a[Pattern.LINES], -1, from_first & ~from_end))
        return m
