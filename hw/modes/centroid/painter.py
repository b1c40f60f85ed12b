"""Feedback for the ROI network when there is no host to give it."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from golden.modes.centroid.formats import FRACTION_BITS
from hw.lib.layouts import at_most, request, valid_only
from hw.lib.pipeline import delayed, raster, registered
from hw.pixel_ctrl.event_pool import cell_layout


class DiscPainter(wiring.Component):
    """Gives each cell's share of a disc, as `golden.modes.centroid.locate.disc` defines it.

    It tries one of a cell's 16 probes each clock, and a request ends as the last cell leaves.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        position = range(max(config.width, config.height) << FRACTION_BITS)
        disc = data.StructLayout({"x": position, "y": position, "area": range(config.pixels + 1)})
        super().__init__({"disc": In(request(disc)), "cells": Out(valid_only(cell_layout(config)))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, disc, cell = self.config, self.disc.payload, self.cells.payload
        probe, hits = Signal(4), Signal(range(17))
        probing = Signal()
        tried = Signal()
        m.d.comb += probing.eq(self.disc.valid & ~tried)
        column, row = raster(m, config.grid_width, config.grid_height, probe.all())
        m.d.sync += probe.eq(probe + probing)
        with m.If(
            probe.all() & (column == config.grid_width - 1) & (row == config.grid_height - 1)
        ):
            m.d.sync += tried.eq(1)

        squares = []
        for axis, place in (("x", Cat(1, probe[:2], column)), ("y", Cat(1, probe[2:], row))):
            centre = disc[axis] + (1 << FRACTION_BITS - 1)
            offset = registered(
                m, place - centre[FRACTION_BITS - 3 + config.cell_shift :], f"d{axis}"
            )
            squares.append(registered(m, offset * offset, f"d{axis}2"))
        reach = registered(m, (disc.area + (disc.area << 2) << 2)[2 * config.cell_shift :], "reach")
        inside = delayed(m, probing, 2, "probed") & (sum(squares) <= reach)

        m.d.sync += hits.eq(Mux(self.cells.valid, 0, hits) + inside)
        m.d.comb += [
            self.cells.valid.eq(delayed(m, probe.all(), 3, "complete")),
            cell.value.eq(at_most(hits << 3, 127)),
            self.disc.ready.eq(self.cells.valid & (cell.cell == config.cells - 1)),
        ]
        with m.If(self.disc.ready):
            m.d.sync += [cell.cell.eq(0), tried.eq(0)]
        with m.Elif(self.cells.valid):
            m.d.sync += cell.cell.eq(cell.cell + 1)
        return m
