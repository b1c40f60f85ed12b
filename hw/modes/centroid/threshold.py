"""The threshold that suits a frame's own samples."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from golden.modes.centroid.formats import LEAST_CONTRAST, LEVELS, SEARCHING, TRACKING, Verdict
from hw.lib.layouts import pixel_layout
from hw.lib.pipeline import delayed
from hw.lib.ram import block_ram


class AdaptiveThreshold(wiring.Component):
    """Puts the threshold between the darkest samples and their median, found in a histogram.

    ``bright`` lies twice as far from the darkest.

    A skipped pixel takes one cycle and a sample two. After the last, and after reset, ``pixels``
    waits for 258 cycles while the histogram is read and cleared. Then ``done`` strobes, and the
    outputs hold until the next frame's first pixel.
    """

    def __init__(self, config: Config) -> None:
        super().__init__(
            {
                "pixels": In(stream.Signature(pixel_layout(config.pixel_bits))),
                "searching": In(1),
                "done": Out(1),
                "threshold": Out(config.pixel_bits),
                "bright": Out(config.pixel_bits),
                "samples": Out(range(config.pixels + 1)),
                "verdict": Out(2),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pixel = self.pixels.payload
        write, read = block_ram(m, "histogram", len(self.samples), LEVELS)
        level, dark, median = (Signal(8, name=name) for name in ("level", "dark", "median"))
        below = Signal.like(self.samples)
        adding = Signal()
        fresh = Signal(init=1)
        filled = Signal()
        m.d.sync += [write.addr.eq(read.addr), adding.eq(0), self.done.eq(0)]
        m.d.comb += [read.addr.eq(level), write.data.eq(Mux(adding, read.data + 1, 0))]

        with m.FSM(init="SWEEP") as fsm:
            with m.State("COUNT"):
                m.d.comb += [self.pixels.ready.eq(~adding), read.addr.eq(pixel.value[-8:])]
                with m.If(self.pixels.valid & ~adding):
                    m.d.sync += [adding.eq(pixel.sampled), fresh.eq(pixel.last), filled.eq(1)]
                    m.d.sync += self.samples.eq(Mux(fresh, 0, self.samples) + pixel.sampled)
                    with m.If(pixel.last):
                        m.next = "SETTLE"
            with m.State("SETTLE"):
                m.d.sync += [below.eq(0), dark.eq(0), median.eq(0)]
                m.next = "SWEEP"
            with m.State("SWEEP"):
                m.d.sync += level.eq(level + 1)
                with m.If(level.all()):
                    m.next = "END"
            with m.State("END"):
                m.d.sync += self.done.eq(filled)
                m.next = "COUNT"

        # The sample of rank n lies in the last occupied level with n or fewer samples below it.
        swept = delayed(m, fsm.ongoing("SWEEP"), 1, "swept")
        m.d.comb += write.en.eq(adding | swept)
        rank = Mux(self.searching, self.samples >> SEARCHING[0], self.samples >> TRACKING[0])
        with m.If(swept & filled & read.data.any()):
            m.d.sync += below.eq(below + read.data)
            for register, wanted in ((dark, rank), (median, self.samples >> 1)):
                with m.If(below <= wanted):
                    m.d.sync += register.eq(write.addr)

        contrast = (median - dark)[:8]
        rise = Mux(self.searching, contrast >> SEARCHING[1], contrast >> TRACKING[1])
        for code, step in ((self.threshold, rise), (self.bright, rise << 1)):
            m.d.comb += [code.eq(-1), code[-8:].eq(dark + step)]
        with m.If(contrast < LEAST_CONTRAST):
            clipped = self.samples.any() & median.matches(0, LEVELS - 1)
            m.d.comb += self.verdict.eq(Mux(clipped, Verdict.SATURATED, Verdict.EMPTY))
        return m
