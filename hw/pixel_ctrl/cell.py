"""The digital half of one pixel (the paper's Fig. 9)."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from golden.config import require_choice
from golden.registers import POWER_UP_BITS
from hw.lib.layouts import THETA
from hw.pixel_ctrl.sampling import Popcount, SkipGate

PHASE = data.StructLayout({"rise": 1, "fall": 1, "hold": 1, "power_up": 1, "decide": 1, "ramp": 1})
"""The phase lines to every pixel. At most one is high.

In three phases the comparator has a meaning, in the same cycle:

``rise``
    The light has risen by more than σ since ``hold``.
``fall``
    The light has fallen by more than σ.
``ramp``
    The ramp has passed the pixel's level.
"""


class PixelCell(wiring.Component):
    """One 10-bit memory that holds in turn the event, the power-up bits and the converted code.

    Each phase takes effect at the next clock edge. ``event`` and ``sample`` are combinational
    and 0 unless the row, or the column, is selected, so that cells can share an OR line.
    """

    def __init__(self, *, pixel_bits: int) -> None:
        require_choice("pixel_bits", pixel_bits, (8, 10))
        super().__init__(
            {
                "phase": In(PHASE),
                "count": In(pixel_bits),
                "theta": In(THETA),
                "convert_all": In(1),
                "row": In(1),
                "column": In(1),
                "comparator": In(1),
                "power_up": In(POWER_UP_BITS),
                "converting": Out(1),
                "event": Out(1),
                "sample": Out(pixel_bits + 1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        memory = Signal(POWER_UP_BITS, reset_less=True)
        sampled = Signal(reset_less=True)
        m.submodules.popcount = popcount = Popcount()
        m.submodules.skip = skip = SkipGate()
        m.d.comb += [
            popcount.bits.eq(memory),
            skip.ones.eq(popcount.ones),
            skip.theta.eq(self.theta),
            skip.convert_all.eq(self.convert_all),
            skip.row.eq(self.row),
            skip.column.eq(self.column),
            self.converting.eq(self.phase.ramp & sampled),
            self.event.eq(self.row & memory[0]),
            self.sample.eq(Mux(self.column & sampled, Cat(memory[: len(self.count)], 1), 0)),
        ]

        with m.If(self.phase.rise | self.phase.fall & self.comparator):
            m.d.sync += memory[0].eq(self.comparator)
        with m.If(self.phase.power_up):
            m.d.sync += memory.eq(self.power_up)
        with m.If(self.phase.decide):
            m.d.sync += sampled.eq(skip.convert)
        with m.If(self.converting & ~self.comparator):  # Follow the count until the ramp passes.
            m.d.sync += memory[: len(self.count)].eq(self.count)
        return m
