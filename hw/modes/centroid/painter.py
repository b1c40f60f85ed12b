"""Feedback for the ROI network when there is no host to give it."""

from typing import Any

from amaranth import Array, Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from golden.modes.centroid.formats import AXIAL, FEEDBACK_RING, tile_shift
from hw.lib.layouts import request, valid_only
from hw.lib.pipeline import raster
from hw.modes.centroid.search import candidate_layout
from hw.pixel_ctrl.event_pool import cell_layout


class FeedbackPainter(wiring.Component):
    """Marks the cells of a square round the ``pupil``, as `golden.modes.centroid.model.feedback`.

    It gives a cell per clock, and a request ends as the last one leaves.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        pupil, cells = request(candidate_layout(config)), valid_only(cell_layout(config))
        super().__init__({"pupil": In(pupil), "cells": Out(cells)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, pupil, cell = self.config, self.pupil.payload, self.cells.payload
        column, row = raster(m, config.grid_width, config.grid_height, self.pupil.valid)
        step = config.cell_shift - tile_shift(config)
        reach = Array((0,) * -FEEDBACK_RING + AXIAL)[pupil.size]
        across, down = (
            abs((n << step) - at) <= reach for n, at in ((column, pupil.x), (row, pupil.y))
        )
        m.d.comb += [
            self.cells.valid.eq(self.pupil.valid),
            cell.value.eq(Mux(across & down, 127, 0)),
            self.pupil.ready.eq(cell.cell == config.cells - 1),
        ]
        with m.If(self.pupil.valid):
            m.d.sync += cell.cell.eq(Mux(self.pupil.ready, 0, cell.cell + 1))
        return m
