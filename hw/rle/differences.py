"""Values to the words of `golden.rle.differences` and back, a sample per clock.

Both blocks are combinational from input to output. ``take`` says that a sample is passing, so that
the next step is from it, and ``restart`` that the next is the first of a line.
"""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from golden.rle.differences import CHOICES, ESCAPE

DIFFERENCES = range(len(CHOICES))


class _Coder(wiring.Component):
    def __init__(self, bits: int, ports: dict[str, wiring.Member]) -> None:
        self.bits = bits
        control = {"differences": In(DIFFERENCES), "take": In(1), "restart": In(1)}
        super().__init__(control | {"length": Out(range(ESCAPE + bits + 1))} | ports)

    def _before(self, m: Module) -> Signal:
        before = Signal(self.bits)
        with m.If(self.take | self.restart):
            m.d.sync += before.eq(Mux(self.restart, 0, self.value))
        return before


class StepEncoder(_Coder):
    """``word`` and its ``length`` for ``value``."""

    def __init__(self, bits: int) -> None:
        super().__init__(bits, {"value": In(bits), "word": Out(ESCAPE + bits)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bits, step = self.bits, (self.value - self._before(m))[: self.bits]
        folded = Cat(step[-1], step[:-1] ^ step[-1].replicate(bits - 1))
        m.d.comb += [self.word.eq(Cat([1] * ESCAPE, folded)), self.length.eq(ESCAPE + bits)]
        with m.Switch(self.differences):
            with m.Case(0):
                m.d.comb += [self.word.eq(self.value), self.length.eq(bits)]
            for k in range(len(CHOICES) - 1):
                with m.Case(k + 1), m.Switch(folded[k:]):
                    for ones in range(ESCAPE):
                        with m.Case(ones):
                            m.d.comb += self.word.eq(Cat([1] * ones, 0, folded[:k]))
                            m.d.comb += self.length.eq(ones + 1 + k)
        return m


class StepDecoder(_Coder):
    """``value`` and ``length`` of the word at the bottom of ``word``.

    ``needless`` marks an escape for a step that has a short word, which no encoder sends.
    """

    def __init__(self, bits: int) -> None:
        super().__init__(bits, {"word": In(ESCAPE + bits), "value": Out(bits), "needless": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        word, k, folded = self.word, (self.differences - 1)[:3], Signal(self.bits)
        with m.Switch(word[:ESCAPE]):
            for ones in range(ESCAPE):
                with m.Case(("0" + "1" * ones).rjust(ESCAPE, "-")):
                    m.d.comb += folded.eq(ones << k | word[ones + 1 :] & (1 << k) - 1)
                    m.d.comb += self.length.eq(ones + self.differences)
            with m.Default():
                m.d.comb += [folded.eq(word[ESCAPE:]), self.length.eq(len(word))]
                m.d.comb += self.needless.eq(folded >> k < ESCAPE)
        m.d.comb += self.value.eq(self._before(m) + (folded >> 1 ^ folded[0].replicate(self.bits)))
        with m.If(self.differences == 0):
            m.d.comb += [self.value.eq(word), self.length.eq(self.bits), self.needless.eq(0)]
        return m
