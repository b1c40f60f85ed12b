"""The chip's pixel logic: neighbours in a row that share one popcount and one skip gate."""

from functools import reduce
from operator import or_
from typing import Any

from amaranth import Cat, ClockDomain, ClockSignal, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from golden.config import require_choice, require_range
from golden.registers import POWER_UP_BITS
from golden.timing import GROUP
from hw.lib.layouts import THETA
from hw.pixel_ctrl.cell import PHASE
from hw.pixel_ctrl.sampling import Popcount, SkipGate


class PixelGroup(wiring.Component):
    """Each pixel has a 10-bit memory, and a flag that holds its event and later its decision.

    The ports are a :class:`PixelCell`'s, with an entry for each pixel where they are plural.
    Three rules make it half the size:

    - In ``decide``, at most one of ``columns`` is high at a time. That pixel's bits reach the
      popcount by the gates that later read its code. One that gets no turn is not sampled.
    - ``count`` is 0 in ``power_up``.
    - A memory is written by a pulse of the clock's low half, as an SRAM is by its word line. So
      ``phase`` and ``comparators`` must settle while the clock is high. A comparator that is
      later than that gives the next code.

    ``holding`` switches each pixel's analog hold on. It stays low for an idle pixel: one whose
    place in the group has a bit of ``hold_off`` set, and every pixel while ``row_off`` is high.
    """

    def __init__(self, *, pixel_bits: int, pixels: int = GROUP) -> None:
        require_choice("pixel_bits", pixel_bits, (8, 10))
        require_range("pixels", pixels, 1, GROUP)
        super().__init__(
            {
                "phase": In(PHASE),
                "count": In(pixel_bits),
                "theta": In(THETA),
                "convert_all": In(1),
                "row": In(1),
                "columns": In(pixels),
                "comparators": In(pixels),
                "power_up": In(data.ArrayLayout(POWER_UP_BITS, pixels)),
                "converting": Out(pixels),
                "events": Out(pixels),
                "sample": Out(pixel_bits + 1),
                "hold_off": In(2),
                "row_off": In(1),
                "holding": Out(pixels),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.popcount = popcount = Popcount()
        m.submodules.skip = skip = SkipGate()
        bus = reduce(or_, (self._pixel(m, x, skip.convert) for x in range(len(self.columns))))
        m.d.comb += [
            popcount.bits.eq(bus),
            skip.ones.eq(popcount.ones),
            skip.theta.eq(self.theta),
            skip.convert_all.eq(self.convert_all),
            skip.row.eq(self.row),
            skip.column.eq(1),
            self.sample.eq(Cat(bus[: len(self.count)], bus[-1])),
        ]
        return m

    def _pixel(self, m: Module, x: int, convert: Signal) -> Value:
        """Returns the pixel's term of the group's OR bus: a 1 above its memory, or 0."""
        phase, column, comparator = self.phase, self.columns[x], self.comparators[x]
        flag = Signal(name="flag", reset_less=True)
        with m.If(phase.decide & column):
            m.d.sync += flag.eq(convert)
        with m.Else():
            kept = flag & ~(phase.rise | phase.power_up)
            m.d.sync += flag.eq(kept | comparator & (phase.rise | phase.fall))
        m.d.comb += [self.converting[x].eq(phase.ramp & flag), self.events[x].eq(self.row & flag)]
        m.d.comb += self.holding[x].eq(phase.hold & ~self.row_off & ~(self.hold_off & x).any())

        # It follows the count until the ramp passes. Inverting gates are the smaller ones.
        inverse = Signal(POWER_UP_BITS, name="inverse", reset_less=True)
        m.domains += (written := ClockDomain(f"written{x}", reset_less=True, local=True))
        write = phase.power_up | self.converting[x] & ~comparator
        m.d.comb += written.clk.eq(ClockSignal() | ~write)
        woken = self.power_up[x] & phase.power_up.replicate(POWER_UP_BITS)
        m.d[written.name] += inverse.eq(~(woken | self.count))
        return Cat(~inverse, 1) & (column & (flag | phase.decide)).replicate(POWER_UP_BITS + 1)
