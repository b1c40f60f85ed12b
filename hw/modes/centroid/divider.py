"""Divides the sums by their count, to give a position in fractions of a pixel."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from golden.modes.centroid.formats import FRACTION_BITS, Verdict
from hw.lib.layouts import request
from hw.modes.centroid.sums import sums_layout


class Divider(wiring.Component):
    """Divides both sums by their count, a bit per clock, to ``FRACTION_BITS`` and rounding down.

    A request takes ``latency`` cycles. ``x`` and ``y`` are valid from its last cycle, and are 0 for
    a count of 0. ``verdict`` is empty if the count is 0, and saturated if the count is over three
    quarters of ``samples``.
    """

    def __init__(self, config: Config) -> None:
        self._whole_bits = (max(config.width, config.height) - 1).bit_length()
        position = Out(self._whole_bits + FRACTION_BITS)
        self.latency = self._whole_bits + FRACTION_BITS + 2
        super().__init__(
            {
                "sums": In(request(sums_layout(config))),
                "samples": In(range(config.pixels + 1)),
                "x": position,
                "y": position,
                "verdict": Out(2),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        count, step = self.sums.payload.count, Signal(range(self.latency))
        m.d.comb += self.sums.ready.eq(step == self.latency - 1)
        with m.If(self.sums.valid):
            m.d.sync += step.eq(Mux(self.sums.ready, 0, step + 1))
            crowded = Mux(count << 2 > self.samples + (self.samples << 1), Verdict.SATURATED, 0)
            m.d.sync += self.verdict.eq(Mux(count.any(), crowded, Verdict.EMPTY))

        # Restoring division. A mean fits the sensor, so a sum's top bits need no steps. Its
        # other bits shift out of the quotient's register as the quotient's shift in.
        for axis in "xy":
            total, quotient = self.sums.payload[axis], getattr(self, axis)
            remainder = Signal.like(count, name=f"remainder_{axis}")
            trial = Cat(quotient[-1], remainder)
            fits = (trial >= count) & count.any()
            with m.If(self.sums.valid & (step == 0)):
                m.d.sync += Cat(quotient, remainder).eq(total << FRACTION_BITS)
            with m.Elif(self.sums.valid & ~self.sums.ready):
                m.d.sync += remainder.eq(Mux(fits, trial - count, trial))
                m.d.sync += quotient.eq(Cat(fits, quotient))
        return m
