"""Counts the dark pixels and adds up their x and y, in two circuits with equal results.

`ColumnParallelSums` is the paper's circuit, with a comparator and sums for each column. It handles
640x480 at 500 frames/s with a clock of 560 kHz. The chip top uses it. `SerialSums` takes one pixel
per clock, and the link and camera tops use it.

In the paper's names, S is a column's count of dark pixels, and SX and SY are the sums of their x
and y. Our circuit differs in two ways. It keeps no SX unless ``paper`` is set, and it shifts the
sums from column to column instead of reading them over a bus.
"""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from hw.lib.layouts import pixel_layout, roi_layout, valid_only
from hw.pixel_ctrl.decoder import RangeDecoder


def sums_layout(config: Config) -> data.StructLayout:
    x, y = (range(config.pixels * (side - 1) // 2 + 1) for side in (config.width, config.height))
    return data.StructLayout({"count": range(config.pixels + 1), "x": x, "y": y})


def placed_layout(config: Config) -> data.StructLayout:
    """A pixel and where it is. ``bottom`` marks the last of a column of the ROI."""
    place = {"x": range(config.width), "y": range(config.height), "bottom": 1}
    return data.StructLayout({"value": config.pixel_bits, "sampled": 1} | place)


def _members(config: Config) -> dict[str, wiring.Member]:
    """``roi`` and ``threshold`` must hold still from a frame's first pixel to its last."""
    return {
        "roi": In(roi_layout(config)),
        "threshold": In(config.pixel_bits),
        "sums": Out(stream.Signature(sums_layout(config))),
    }


class ColumnSums(wiring.Component):
    """One column's S and SY, and also its SX if ``paper`` is set. Each update takes one cycle.

    ``flag`` counts a dark pixel at (``x``, ``y``). ``shift`` loads the neighbour's sums. A sweep of
    all columns therefore needs no bus, and leaves them cleared.
    """

    def __init__(self, config: Config, *, paper: bool = False) -> None:
        width, height = config.width, config.height
        sums = {"s": range(height + 1), "sy": range(height * (height - 1) // 2 + 1)}
        sums |= {"sx": range(height * (width - 1) + 1)} if paper else {}
        self.paper, layout = paper, data.StructLayout(sums)
        place = {"y": In(range(height))} | ({"x": In(range(width))} if paper else {})
        super().__init__(
            place | {"flag": In(1), "shift": In(1), "neighbour": In(layout), "sums": Out(layout)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sums = self.sums
        with m.If(self.shift):
            m.d.sync += sums.eq(self.neighbour)
        with m.Else():
            m.d.sync += [
                sums.s.eq(sums.s + self.flag),
                sums.sy.eq(sums.sy + Mux(self.flag, self.y, 0)),
            ]
            if self.paper:
                m.d.sync += sums.sx.eq(sums.sx + Mux(self.flag, self.x, 0))
        return m


class ColumnParallelSums(wiring.Component):
    """Takes a row per clock, then sweeps a column per clock. A frame takes rows + columns cycles.

    ``rows`` brings every row of the sensor. Each pixel has a bit above its code that says it was
    sampled. ``sums`` is valid after the sweep, and the next sweep waits until it is taken.

    A column's SX equals its x times its S, so SX need not be stored. The sweep starts at the last
    column, and adds its running count to the x total at every step. Each S is thus added x times,
    with no multiplier.
    """

    def __init__(self, config: Config, *, paper: bool = False) -> None:
        self.config, self.paper = config, paper
        row = data.ArrayLayout(config.pixel_bits + 1, config.width)
        super().__init__(_members(config) | {"rows": In(stream.Signature(row))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, roi, total = self.config, self.roi, self.sums.payload
        y = Signal(range(config.height))
        swept = Signal(range(config.width))
        sweeping = Signal()
        shift = sweeping & (~self.sums.valid | self.sums.ready)

        m.submodules.window = window = RangeDecoder(lines=config.width)
        m.d.comb += [window.first.eq(roi.x0), window.last.eq(roi.x1), self.rows.ready.eq(~sweeping)]
        counting = self.rows.valid & ~sweeping & (roi.y0 <= y) & (y <= roi.y1)
        last: Any = 0
        for x, pixel in enumerate(self.rows.payload):
            m.submodules[f"column_{x}"] = column = ColumnSums(config, paper=self.paper)
            dark = pixel[-1] & (pixel[:-1] <= self.threshold)
            m.d.comb += [column.flag.eq(dark & counting & window.select[x]), column.y.eq(y)]
            m.d.comb += [column.shift.eq(shift), column.neighbour.eq(last)]
            m.d.comb += [column.x.eq(x)] if self.paper else []
            last = column.sums

        with m.If(self.sums.ready):
            m.d.sync += self.sums.valid.eq(0)
        with m.If(self.rows.valid & ~sweeping):
            m.d.sync += y.eq(y + 1)
            with m.If(y == config.height - 1):
                m.d.sync += [y.eq(0), sweeping.eq(1)]
        with m.If(shift):
            so_far = sums_layout(config)(Mux(swept.any(), total, 0))
            m.d.sync += [
                total.count.eq(so_far.count + last.s),
                total.x.eq(so_far.x + (last.sx if self.paper else so_far.count)),
                total.y.eq(so_far.y + last.sy),
                swept.eq(swept + 1),
            ]
            with m.If(swept == config.width - 1):
                m.d.sync += [swept.eq(0), sweeping.eq(0), self.sums.valid.eq(1)]
        return m


class SerialSums(wiring.Component):
    """Adds up the ROI column by column, a pixel per clock. ``sums`` comes a cycle after the last.

    ``pixels`` stalls until ``sums`` is taken. ``area`` is valid with ``sums``, and counts the dark
    samples and the skipped pixels that follow each. ``placed`` gives each accepted pixel with its
    coordinates.
    """

    def __init__(self, config: Config) -> None:
        pixels = In(stream.Signature(pixel_layout(config.pixel_bits)))
        area, placed = Out(range(config.pixels + 1)), Out(valid_only(placed_layout(config)))
        super().__init__(_members(config) | {"pixels": pixels, "area": area, "placed": placed})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        roi, pixel, total = self.roi, self.pixels.payload, self.sums.payload
        across, down = Signal.like(roi.x0), Signal.like(roi.y0)
        was_dark = Signal()
        placed = self.placed.payload
        dark = pixel.sampled & (pixel.value <= self.threshold)
        in_pupil = Mux(pixel.sampled, dark, was_dark)
        m.d.comb += [
            self.pixels.ready.eq(~self.sums.valid),
            self.placed.valid.eq(self.pixels.valid & self.pixels.ready),
            placed.value.eq(pixel.value),
            placed.sampled.eq(pixel.sampled),
            placed.x.eq(roi.x0 + across),
            placed.y.eq(roi.y0 + down),
            placed.bottom.eq(down == (roi.y1 - roi.y0)[: len(down)]),
        ]
        with m.If(self.sums.valid):
            with m.If(self.sums.ready):
                cleared = (self.sums.valid, total, self.area, across, was_dark)
                m.d.sync += [register.eq(0) for register in cleared]
        with m.Elif(self.pixels.valid):
            m.d.sync += [down.eq(down + 1), self.sums.valid.eq(pixel.last)]
            m.d.sync += [was_dark.eq(in_pupil), self.area.eq(self.area + in_pupil)]
            with m.If(placed.bottom):
                m.d.sync += [down.eq(0), across.eq(across + 1)]
            with m.If(dark):
                m.d.sync += total.count.eq(total.count + 1)
                m.d.sync += [total.x.eq(total.x + placed.x), total.y.eq(total.y + placed.y)]
        return m
