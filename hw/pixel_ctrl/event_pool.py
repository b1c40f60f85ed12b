"""From one event bit for each pixel to one byte for each cell of the network's grid."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from hw.lib.layouts import at_most, valid_only
from hw.lib.pipeline import delayed, registered
from hw.lib.ram import block_ram


def cell_layout(config: Config) -> data.StructLayout:
    """A byte for one cell of the grid; cells are numbered row by row."""
    return data.StructLayout({"cell": range(config.cells), "value": 8})


def hold_off_for(event_stride: Value) -> Value:
    """The stride minus one. A pixel is idle if its row or column number has any of these bits."""
    return Cat(event_stride[1:].any(), event_stride[2])


def share(count: Value, hold_off: Value | None, config: Config) -> Value:
    """A cell's share of events in 128ths, where each event stands for stride² pixels."""
    one, two, four = (at_most(count << n >> 2 * config.cell_shift, 127) for n in (7, 9, 11))
    return one if hold_off is None else Mux(hold_off[1], four, Mux(hold_off[0], two, one))


class EventPool(wiring.Component):
    """Counts the events of a frame, in all and by cell.

    ``restart`` begins a frame, and ``events`` brings it row by row, up to one bit a clock. A cell
    leaves three cycles after its last pixel; cells beyond the sensor's edge never do. ``done``
    rises with the last cell, and ``total`` then holds. It never stalls.

    In a build with `stride`, the events of pixels that ``hold_off`` makes idle do not count. It
    must hold still until ``done``.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        super().__init__(
            {
                "restart": In(1),
                "events": In(valid_only(1)),
                "cells": Out(valid_only(cell_layout(config))),
                "total": Out(range(config.pixels + 1)),
                "done": Out(1),
            }
            | ({"hold_off": In(2)} if config.has_stride else {})
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, shift = self.config, self.config.cell_shift
        x = Signal(range(config.width))
        y = Signal(range(config.height))
        row_ends, frame_ends = x == config.width - 1, y == config.height - 1
        stretch_ends = self.events.valid & (x[:shift].all() | row_ends)
        band_ends = y[:shift].all() | frame_ends
        event, hold_off = self.events.payload, None
        if config.has_stride:
            hold_off = self.hold_off
            event &= ~((x | y) & hold_off).any()

        # First stage: add up a stretch, the part of one row that lies in one cell.
        stretch = Signal(range(config.cell_size + 1))
        with m.If(self.events.valid):
            m.d.sync += [
                stretch.eq(Mux(x[:shift].any(), stretch, 0) + event),
                self.total.eq(self.total + event),
                x.eq(Mux(row_ends, 0, x + 1)),
            ]
            with m.If(row_ends):
                m.d.sync += y.eq(y + 1)

        # Second stage: add it to the stretches above it, which wait in a line of counts.
        write, read = block_ram(m, "counts", range(config.cell_size**2 + 1), config.grid_width)
        m.d.sync += [write.addr.eq(x[shift:]), write.en.eq(stretch_ends)]
        m.d.comb += [
            read.addr.eq(x[shift:]),
            write.data.eq(Mux(registered(m, y[:shift].any(), "below_top"), read.data, 0) + stretch),
        ]

        # Third stage: a finished cell's share of events, in 128ths.
        count = registered(m, write.data, "count")
        finished = delayed(m, stretch_ends & band_ends, 2, "finished")
        m.d.sync += self.cells.valid.eq(finished)
        with m.If(finished):
            m.d.sync += self.cells.payload.value.eq(share(count, hold_off, config))
        with m.If(delayed(m, stretch_ends & row_ends & frame_ends, 2, "final")):
            m.d.sync += self.done.eq(1)

        # Cells leave in order, but for those beyond the sensor's right edge.
        cell, beyond = self.cells.payload.cell, config.grid_width - 1 - (config.width - 1 >> shift)
        step = Mux(delayed(m, row_ends, 3, "row_ends"), beyond + 1, 1)
        with m.If(delayed(m, self.restart, 2, "restart")):
            m.d.sync += cell.eq(0)
        with m.Elif(self.cells.valid):
            m.d.sync += cell.eq(cell + step)

        with m.If(self.restart):
            m.d.sync += [x.eq(0), y.eq(0), self.total.eq(0), self.done.eq(0)]
        return m
