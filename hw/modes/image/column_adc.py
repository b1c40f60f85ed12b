"""The digital half of a column's single-slope ADC."""

from typing import Any

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from golden.config import require_choice


class ColumnCounter(wiring.Component):
    """Counts down through the reset level's ramp and up through the signal's, a step a clock.

    ``below`` is the comparator: the ramp has not yet reached the column's level. What is left is
    the levels' difference, above the ``pedestal`` that ``preset`` loaded, with no subtractor.
    """

    def __init__(self, *, bits: int) -> None:
        require_choice("bits", bits, (8, 10))
        control = dict.fromkeys(("preset", "down", "up", "below"), In(1))
        super().__init__(control | {"pedestal": In(bits - 2), "count": Out(signed(bits + 2))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        step = Signal(signed(2))
        m.d.comb += step.eq(Mux(self.down, -1, 1))
        with m.If(self.preset):
            m.d.sync += self.count.eq(self.pedestal)
        with m.Elif(self.below & (self.down | self.up)):
            m.d.sync += self.count.eq(self.count + step)
        return m
