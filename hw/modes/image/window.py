"""The line buffers that give a stage a pixel's neighbours."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from golden.config import MAX_SIDE, require_range
from hw.lib.pipeline import delayed, raster, registered, stalling
from hw.lib.ram import block_ram


class Window(wiring.Component):
    """For each pixel, ``taps[row][column]``: itself, and its eight neighbours ``reach`` away.

    A neighbour beyond the edge is replaced by the one opposite it, which has the same Bayer colour.
    A window leaves three cycles after its last pixel came, which is ``reach`` rows and pixels
    later. After a frame ``i`` waits that long, while the last windows leave.
    """

    def __init__(self, *, width: int, height: int, bits: int, reach: int) -> None:
        require_range("reach", reach, 1, 4)
        require_range("width", width, 2 * reach, MAX_SIDE)
        require_range("height", height, 2 * reach, MAX_SIDE)
        self.width, self.height, self.reach = width, height, reach
        taps = data.ArrayLayout(data.ArrayLayout(bits, 3), 3)
        window = data.StructLayout({"taps": taps, "odd_column": 1, "odd_row": 1})
        super().__init__({"i": In(stream.Signature(bits)), "o": Out(stream.Signature(window))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        width, height, reach, bits = self.width, self.height, self.reach, len(self.i.payload)
        enabled, out = stalling(m, self.o)
        lead, pixels = reach * (width + 1), width * height
        steps = Signal(range(lead + pixels))
        filled = Signal()
        flushing = Signal()
        step = self.i.valid | flushing
        m.d.comb += self.i.ready.eq(out.ready & ~flushing)

        # A word of the RAM is one column of the rows above, the nearest lowest.
        write, read = block_ram(enabled, "lines", 2 * reach * bits, width)
        with enabled.If(step):
            enabled.d.sync += steps.eq(steps + 1)
            enabled.d.sync += read.addr.eq(Mux(read.addr == width - 1, 0, read.addr + 1))
            with enabled.If(steps == lead - 1):
                enabled.d.sync += filled.eq(1)
            with enabled.If(steps == pixels - 1):
                enabled.d.sync += flushing.eq(1)
            with enabled.If(steps == lead + pixels - 1):
                enabled.d.sync += [steps.eq(0), filled.eq(0), flushing.eq(0)]
        column = Cat(registered(enabled, self.i.payload, "pixel"), read.data)
        enabled.d.sync += [write.addr.eq(read.addr), write.en.eq(step)]
        m.d.comb += write.data.eq(column)

        columns = [
            Signal(3 * bits, name=f"column_{n}", reset_less=True) for n in range(2 * reach + 1)
        ]
        newest = Cat(column.word_select(row * reach, bits) for row in (2, 1, 0))
        with enabled.If(write.en):
            enabled.d.sync += Cat(columns).eq(Cat(*columns[1:], newest))

        def mirrored(three: list[Any], place: Any, length: int) -> list[Any]:
            before, here, after = three
            return [
                Mux(place < reach, after, before),
                here,
                Mux(place >= length - reach, before, after),
            ]

        m.d.comb += out.valid.eq(delayed(enabled, step & filled, 2, "valid"))
        x, y = raster(enabled, width, height, out.valid)
        m.d.comb += [out.payload.odd_column.eq(x), out.payload.odd_row.eq(y)]
        for index, chosen in enumerate(mirrored(columns[::reach], x, width)):
            rows = mirrored([chosen.word_select(row, bits) for row in range(3)], y, height)
            m.d.comb += [out.payload.taps[row][index].eq(tap) for row, tap in enumerate(rows)]
        return m
