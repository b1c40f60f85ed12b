"""The centroid as a mode of the sensor."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden.centroid.formats import HEADER, Verdict
from golden.config import Config
from golden.roi import Roi
from golden.wire import Kind, RoiSource
from hw.centroid.divider import Divider
from hw.centroid.painter import DiscPainter
from hw.centroid.sums import SerialSums
from hw.centroid.threshold import AdaptiveThreshold
from hw.layouts import strobed
from hw.mode import Outcome, Sender, header_bits, mode_members
from hw.pixel_ctrl.event_pool import cell_layout
from hw.pixel_ctrl.front_end import scan_layout


class CentroidMode(wiring.Component):
    """Reads the ``chosen`` samples twice, for their threshold and then for their centroid.

    The threshold therefore belongs to the same frame. The position leaves at most three cycles a
    pixel of the ROI, and some 350 more, into the call. A stall on ``message`` holds it.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        own = {
            "chosen": In(scan_layout(config)),
            "source": In(3),
            "feedback": Out(strobed(cell_layout(config))),
        }
        super().__init__(mode_members(config) | own)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, settings, gate = self.config, self.settings, self.scan.payload.roi
        m.submodules.levels = levels = AdaptiveThreshold(config)
        m.submodules.sums = sums = SerialSums(config)
        m.submodules.divider = divider = Divider(config)
        m.submodules.painter = painter = DiscPainter(config)
        connect(m, painter.cells, flipped(self.feedback))
        sender, verdict = Sender(m, self.message, HEADER.itemsize), Signal(2)
        tracking = self.source.matches(RoiSource.NETWORK, RoiSource.REUSED, RoiSource.FIXED)
        doubt = Mux(settings.fixed_threshold, 0, levels.verdict)
        m.d.sync += [
            sums.threshold.eq(Mux(settings.fixed_threshold, settings.threshold, levels.threshold)),
            verdict.eq(Mux(doubt.any(), doubt, divider.verdict)),
        ]
        m.d.comb += [
            levels.searching.eq(~tracking),
            levels.pixels.payload.eq(self.pixels.payload),
            sums.pixels.payload.eq(self.pixels.payload),
            sums.roi.eq(gate),
            divider.sums.payload.eq(sums.sums.payload),
            divider.samples.eq(levels.samples),
            painter.disc.payload.x.eq(divider.x),
            painter.disc.payload.y.eq(divider.y),
            painter.disc.payload.area.eq(sums.area),
        ]
        header = header_bits(
            HEADER,
            Kind.CENTROID,
            self,
            **{corner: gate[corner] for corner in Roi._fields},
            verdict=verdict,
            source=self.source,
            threshold=sums.threshold,
            samples=levels.samples,
            dark=sums.sums.payload.count,
            x=divider.x,
            y=divider.y,
        )

        def reading(pixels: Any) -> None:
            m.d.comb += [pixels.valid.eq(self.pixels.valid), self.pixels.ready.eq(pixels.ready)]

        def end(outcome: Outcome) -> None:
            m.d.comb += [self.run.ready.eq(1), self.outcome.eq(outcome), sums.sums.ready.eq(1)]
            m.next = "IDLE"

        with m.If(self.scan.ready):
            m.d.sync += self.scan.valid.eq(0)
        with m.FSM():
            with m.State("IDLE"), m.If(self.run.valid):
                m.d.sync += self.scan.payload.eq(self.chosen)
                for corner in Roi._fields:
                    ours, limit = self.chosen.roi[corner], settings[f"window_{corner}"]
                    with m.If(limit > ours if corner.endswith("0") else limit < ours):
                        m.d.sync += gate[corner].eq(limit)
                m.next = "GATE"
            with m.State("GATE"):
                with m.If((gate.x0 > gate.x1) | (gate.y0 > gate.y1)):  # The window misses the ROI.
                    m.d.sync += gate.eq(self.chosen.roi)
                m.d.sync += self.scan.valid.eq(1)
                m.next = "LEVELS"
            with m.State("LEVELS"):
                reading(levels.pixels)
                with m.If(levels.done):
                    m.d.sync += self.scan.valid.eq(1)
                    m.next = "SUMS"
            with m.State("SUMS"):
                reading(sums.pixels)
                m.d.comb += divider.sums.valid.eq(sums.sums.valid)
                with m.If(divider.sums.ready):
                    m.next = "SEND"
            with m.State("SEND"), m.If(sender.send(header, last=settings.standalone)):
                with m.If(~settings.standalone):
                    end(Outcome.SAMPLES)
                with m.Elif(verdict != Verdict.FOUND):
                    end(Outcome.LOST)
                with m.Else():
                    m.next = "PAINT"
            with m.State("PAINT"):
                m.d.comb += painter.disc.valid.eq(1)
                with m.If(painter.disc.ready):
                    end(Outcome.FED)
        return m
