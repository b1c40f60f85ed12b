"""Whether the dark samples look like a pupil, and where to look for one."""

from enum import IntEnum
from math import isqrt
from typing import Any

from amaranth import Cat, Module, Mux, ResetInserter, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from golden.modes.centroid.formats import BORDER_SHIFT, LEAST_STROKE, RAGGED_SHIFT
from hw.lib.layouts import valid_only
from hw.modes.centroid.sums import placed_layout


class Shade(IntEnum):
    BORDER = 0
    DARK = 1
    GREY = 2
    BRIGHT = 3


class StrokeMeter(wiring.Component):
    """Measures the runs of dark samples down each column, as the model has them.

    It takes a pixel per clock and never stalls. Two cycles after a frame's last, ``compact`` and
    ``longest`` (if ``enclosed``) are right, and they hold until ``clear``.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        y = range(config.height)
        stroke = data.StructLayout({"x": range(config.width), "top": y, "bottom": y})
        super().__init__(
            {
                "pixels": In(valid_only(placed_layout(config))),
                "threshold": In(config.pixel_bits),
                "bright": In(config.pixel_bits),
                "area": In(range(config.pixels + 1)),
                "clear": In(1),
                "compact": Out(1),
                "enclosed": Out(1),
                "longest": Out(stroke),
            }
        )

    def elaborate(self, platform: Any) -> Any:
        m = Module()
        pixel = self.pixels.payload
        # The column's latest sample up to this pixel and before it, and the one above the stroke.
        shade, above, before = (Signal(2, name=name) for name in ("shade", "above", "before"))
        with m.If(~pixel.sampled):
            m.d.comb += shade.eq(above)
        with m.Elif(pixel.value <= self.threshold):
            m.d.comb += shade.eq(Shade.DARK)
        with m.Elif(pixel.value <= self.bright):
            m.d.comb += shade.eq(Shade.GREY)
        with m.Else():
            m.d.comb += shade.eq(Shade.BRIGHT)
        dark, was_dark = shade == Shade.DARK, above == Shade.DARK
        grows = dark & pixel.sampled

        top, bottom = Signal.like(pixel.y), Signal.like(pixel.y)
        samples = Signal(range(self.config.height + 1))
        record = Signal.like(samples)
        with m.If(self.pixels.valid):
            m.d.sync += above.eq(Mux(pixel.bottom, Shade.BORDER, shade))
            with m.If(grows):
                m.d.sync += [bottom.eq(pixel.y), samples.eq(samples + 1)]
                with m.If(~was_dark):
                    m.d.sync += [top.eq(pixel.y), samples.eq(1), before.eq(above)]
            closed = was_dark & (before == Shade.BRIGHT) & (shade == Shade.BRIGHT)
            with m.If(closed & (samples > record)):
                m.d.sync += [record.eq(samples), self.longest.eq(Cat(pixel.x, top, bottom))]

        # The counts stop when there are too many strokes for any area.
        most = isqrt(self.config.pixels << RAGGED_SHIFT) + 1
        number, square = Signal(range(most + 1)), Signal(range(most**2 + 1))
        open_ends = Signal(range(2 * most + 1))
        with m.If(self.pixels.valid & was_dark & dark & (number != most)):
            new = grows & (samples == LEAST_STROKE - 1)
            open_top = new & (before == Shade.BORDER)
            open_bottom = pixel.bottom & (new | (samples >= LEAST_STROKE))
            m.d.sync += open_ends.eq(open_ends + open_top + open_bottom)
            with m.If(new):
                m.d.sync += [number.eq(number + 1), square.eq(square + Cat(1, number))]

        smooth = number.any() & (square <= self.area << RAGGED_SHIFT)
        m.d.sync += self.compact.eq(smooth & (open_ends <= number >> BORDER_SHIFT))
        m.d.comb += self.enclosed.eq(record.any())
        return ResetInserter(self.clear)(m)
