"""Averages each square of camera pixels into one sensor pixel."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from golden.dvp.table import Window
from hw.dvp.capture import luma_layout
from hw.lib.layouts import valid_only
from hw.lib.pipeline import delayed, registered
from hw.lib.ram import block_ram

LATENCY = 2


class Binning(wiring.Component):
    """Gives each square's rounded mean on ``o``, ``LATENCY`` cycles after its last pixel.

    ``i`` may bring a pixel in every other cycle at most. A RAM keeps the sums of one row of
    squares. It never stalls. A frame that is cut short does not affect the next.
    """

    def __init__(self, window: Window) -> None:
        self.window = window
        super().__init__({"i": In(valid_only(luma_layout(window))), "o": Out(valid_only(8))})

    def elaborate(self, platform: Any) -> Module:
        m, pixel, side = Module(), self.i.payload, self.window.binning
        if side == 1:
            m.d.comb += self.o.valid.eq(delayed(m, self.i.valid, LATENCY, "valid"))
            m.d.comb += self.o.payload.eq(delayed(m, pixel.value, LATENCY, "value", reset=False))
            return m
        low = exact_log2(side)
        total = Signal(8 + 2 * low, reset_less=True)
        write, read = block_ram(m, "sums", len(total), self.window.width // side)
        valid, value = delayed(m, self.i.valid, 1, "valid"), registered(m, pixel.value, "value")
        x, y = registered(m, pixel.x[:low], "x"), registered(m, pixel.y[:low], "y")
        with m.If(self.i.valid):
            m.d.sync += write.addr.eq(read.addr)
        with m.If(valid):
            above = Mux(y.any(), read.data, side**2 // 2)
            m.d.sync += total.eq(Mux(x.any(), total, above) + value)
        m.d.sync += [write.en.eq(valid & x.all()), self.o.valid.eq(valid & x.all() & y.all())]
        m.d.comb += [read.addr.eq(pixel.x[low:]), write.data.eq(total)]
        m.d.comb += self.o.payload.eq(total[2 * low :])
        return m
