"""The control of the single-slope converters."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from golden.config import require_range
from hw.lib.layouts import request


class RampCounter(wiring.Component):
    """The count that drives the ramp and that all pixels latch.

    A request on ``convert`` lasts 2**bits cycles, in which ``count`` takes each code from 0 up.
    """

    def __init__(self, *, bits: int) -> None:
        require_range("bits", bits, 1, 16)
        super().__init__({"convert": In(request()), "count": Out(bits)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.comb += self.convert.ready.eq(self.count.all())
        with m.If(self.convert.valid):
            m.d.sync += self.count.eq(self.count + 1)
        return m
