"""The inner loop of a layer: the pixels of one pass."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from golden.systolic.isa import SHORTEST_PASS
from hw.systolic.accumulator import TAG
from hw.systolic.buffers import map_address
from hw.systolic.planner import COORDINATE, layer_layout, pass_layout
from hw.systolic.sizing import taps_at_once


class PassWalker(wiring.Component):
    """Gives the address of one activation word each clock, from the cycle after it takes a pass.

    ``load`` marks a pass's first pixel, and ``weights`` then steps through the rows of its matrix.
    A pass of several taps takes two rows from each tap's matrix, and fills any remaining rows from
    the zeros of the last tap's. ``padding`` says which taps lie outside the input.

    Passes follow each other with no gap, unless a pass is shorter than the time to load a matrix. A
    block's last pass waits until the previous block has ``drained``. ``busy`` is high from the
    start of that pass until its own block has drained.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        super().__init__(
            {
                "layer": In(layer_layout(config)),
                "passes": In(stream.Signature(pass_layout(config))),
                "drained": In(1),
                "busy": Out(1),
                "address": Out(map_address(config)),
                "padding": Out(taps_at_once(config)),
                "weights": Out(range(config.weight_words)),
                "load": Out(1),
                "tag": Out(TAG),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        layer, coming, tag = self.layer, self.passes.payload, self.tag
        x = Signal(COORDINATE)
        y = Signal(COORDINATE)
        row_x = Signal(COORDINATE)
        row_address = Signal.like(self.address)
        columns = Signal.like(coming.rows)
        rows = Signal.like(coming.rows)
        spacing = max(self.config.array_size, SHORTEST_PASS)
        wait = Signal(range(spacing))
        walking = Signal()
        first = Signal()
        last = Signal()
        pixel = Signal.like(tag.pixel)
        ends = (columns == 1) & (rows == 1)
        taps = Signal.like(coming.taps)
        across = [(x + tap * layer.packed)[: len(x)] for tap in range(len(self.padding))]

        m.d.comb += [
            self.passes.ready.eq((~walking | ends) & (wait == 0) & ~(coming.last & self.busy)),
            self.padding.eq(Cat((at >= layer.in_width) | (y >= layer.in_height) for at in across)),
            tag.valid.eq(walking),
            tag.pixel.eq(pixel),
            tag.first.eq(first),
            tag.last.eq(last),
            tag.block_ends.eq(ends),
        ]

        m.d.sync += self.load.eq(0)
        with m.If(self.drained):
            m.d.sync += self.busy.eq(0)
        with m.If(wait != 0):
            m.d.sync += [wait.eq(wait - 1), self.weights.eq(self.weights + 1)]
            if len(self.padding) > 1:
                with m.If(self.weights[0] & (taps > 1)):
                    m.d.sync += self.weights.eq(self.weights + self.config.array_size - 1)
                    m.d.sync += taps.eq(taps - 1)

        with m.If(self.passes.valid & self.passes.ready):
            m.d.sync += [x.eq(coming.x), row_x.eq(coming.x), y.eq(coming.y)]
            m.d.sync += [self.address.eq(coming.address), row_address.eq(coming.address)]
            m.d.sync += [columns.eq(layer.out_width), rows.eq(coming.rows), pixel.eq(0)]
            m.d.sync += [self.weights.eq(coming.weights), self.load.eq(1), wait.eq(spacing - 1)]
            m.d.sync += [walking.eq(1), first.eq(coming.first), last.eq(coming.last)]
            m.d.sync += taps.eq(coming.taps)
            with m.If(coming.last):
                m.d.sync += self.busy.eq(1)
        with m.Elif(walking):
            m.d.sync += [pixel.eq(pixel + 1), walking.eq(~ends)]
            with m.If(columns != 1):
                m.d.sync += [columns.eq(columns - 1), x.eq(x + layer.stride)]
                m.d.sync += self.address.eq(self.address + layer.stride)
            with m.Else():
                below = row_address + layer.row_step
                m.d.sync += [columns.eq(layer.out_width), rows.eq(rows - 1)]
                m.d.sync += [x.eq(row_x), y.eq(y + layer.stride)]
                m.d.sync += [self.address.eq(below), row_address.eq(below)]
        return m
