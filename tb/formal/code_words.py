"""The run-length code of `golden.rle`, restated in logic as a reference for the proofs."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from golden.link.wire import MAX_RICE, RAW
from golden.rle.differences import ESCAPE


class CodeWords(wiring.Component):
    """Takes one pixel of a line in each cycle of ``step``, and gives that pixel's code word.

    A code word stands for ``run`` skipped pixels, followed by the sample ``value`` if ``sampled``
    is set. ``ends`` marks the word's last pixel, and ``skipped`` counts its skipped pixels so far.
    """

    def __init__(self, bits):
        self.bits = bits
        longest = 1 + MAX_RICE + ESCAPE + bits
        given = {"rice": 4, "differences": 3, "step": 1, "last": 1}
        given |= {"sampled": 1, "run": MAX_RICE, "value": bits}
        found = {"word": longest, "length": range(longest + 1), "ends": 1, "legal": 1}
        found |= {"skipped": MAX_RICE, "before": bits}
        super().__init__(
            {name: In(shape) for name, shape in given.items()}
            | {name: Out(shape) for name, shape in found.items()}
        )

    def _value(self, m):
        k, step = (self.differences - 1)[:3], (self.value - self.before)[: self.bits].as_signed()
        folded, word, length = Signal(self.bits), Signal(ESCAPE + self.bits), Signal(5)
        m.d.comb += folded.eq(Mux(step < 0, -2 * step - 1, 2 * step))
        with m.If(self.differences == 0):
            m.d.comb += [word.eq(self.value), length.eq(self.bits)]
        for ones in range(ESCAPE):
            with m.Elif(folded >> k == ones):
                m.d.comb += word.eq(Cat([1] * ones, 0, folded & (1 << k) - 1))
                m.d.comb += length.eq(ones + 1 + k)
        with m.Else():
            m.d.comb += [word.eq(Cat([1] * ESCAPE, folded)), length.eq(ESCAPE + self.bits)]
        return word, length

    def elaborate(self, platform):
        m = Module()
        (word, length), rice, raw = self._value(m), self.rice[:3], self.rice == RAW
        longest_run = Mux(raw, 0, (1 << rice) - 1)
        with m.If(self.sampled):
            m.d.comb += [
                self.word.eq(Mux(raw, word, Cat(0, self.run | word << rice))),
                self.length.eq(Mux(raw, 0, 1 + rice) + length),
                self.ends.eq(self.skipped == self.run),
                self.legal.eq(
                    (self.skipped <= self.run)
                    & (self.run <= longest_run)
                    & (self.ends | ~self.last)
                ),
            ]
        with m.Else():
            m.d.comb += [self.word.eq(1), self.length.eq(1), self.legal.eq(~raw)]
            m.d.comb += self.ends.eq((self.skipped == longest_run) | self.last)
        with m.If(self.step):
            m.d.sync += self.skipped.eq(Mux(self.ends, 0, self.skipped + 1))
            with m.If(self.ends & (self.sampled | self.last)):
                m.d.sync += self.before.eq(Mux(self.last, 0, self.value))
        return m
