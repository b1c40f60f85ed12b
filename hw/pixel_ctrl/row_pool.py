"""From a row of event bits at a time to one byte for each cell of the network's grid."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from hw.lib.layouts import valid_only
from hw.pixel_ctrl.event_pool import cell_layout, share


class RowPool(wiring.Component):
    """As :class:`EventPool`, but each transfer on ``events`` is a whole row.

    Each column of cells has a counter. A row takes two cycles. After the last row of a band of
    cells, ``events`` waits while the counters shift out, a cell a clock.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        super().__init__(
            {
                "restart": In(1),
                "events": In(stream.Signature(config.width)),
                "cells": Out(valid_only(cell_layout(config))),
                "total": Out(range(config.pixels + 1)),
                "done": Out(1),
                "hold_off": In(2),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, side, shift = self.config, self.config.cell_size, self.config.cell_shift
        live = Cat(~(self.hold_off & x).any() for x in range(4)).replicate(-(-config.width // 4))
        row, live_row = Signal(config.width), Signal(reset_less=True)
        m.d.comb += row.eq(self.events.payload & live)
        stretches = [row[x : x + side] for x in range(0, config.width, side)]
        ones = [
            Signal(range(side + 1), name=f"ones_{n}", reset_less=True)
            for n in range(len(stretches))
        ]
        counts = [Signal(range(side**2 + 1), name=f"count_{n}") for n in range(len(stretches))]
        y = Signal(range(config.height + 1))
        column = Signal(range(len(counts)))
        band_start = Signal(range(config.cells))
        m.d.sync += self.cells.valid.eq(0)

        with m.FSM():
            with m.State("ROW"):
                m.d.comb += self.events.ready.eq(1)
                with m.If(self.events.valid):
                    m.d.sync += [a.eq(_popcount(b)) for a, b in zip(ones, stretches, strict=True)]
                    m.d.sync += [y.eq(y + 1), live_row.eq(~(self.hold_off & y).any())]
                    m.next = "ADD"
            with m.State("ADD"):
                with m.If(live_row):
                    m.d.sync += [count.eq(count + n) for count, n in zip(counts, ones, strict=True)]
                m.next = "ROW"
                with m.If(~y[:shift].any() | (y == config.height)):
                    m.next = "SHIFT"
            with m.State("SHIFT"):
                last = column == len(counts) - 1
                m.d.sync += [a.eq(b) for a, b in zip(counts, [*counts[1:], 0], strict=True)]
                m.d.sync += [
                    self.cells.valid.eq(1),
                    self.cells.payload.cell.eq(band_start + column),
                    self.cells.payload.value.eq(share(counts[0], self.hold_off, config)),
                    self.total.eq(self.total + counts[0]),
                    column.eq(Mux(last, 0, column + 1)),
                ]
                with m.If(last):
                    m.d.sync += band_start.eq(band_start + config.grid_width)
                    m.d.sync += self.done.eq(y == config.height)
                    m.next = "ROW"

        with m.If(self.restart):
            m.d.sync += [y.eq(0), band_start.eq(0), self.total.eq(0), self.done.eq(0)]
        return m


def _popcount(bits: Value) -> Value:
    half = len(bits) // 2
    return _popcount(bits[:half]) + _popcount(bits[half:]) if half else bits
