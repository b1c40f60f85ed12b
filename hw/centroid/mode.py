"""The centroid as a mode of the sensor."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden.centroid.formats import FRACTION_BITS, HEADER, Verdict
from golden.config import Config
from golden.roi import Roi
from golden.wire import Kind, RoiSource
from hw.centroid.divider import Divider
from hw.centroid.painter import DiscPainter
from hw.centroid.strokes import StrokeMeter
from hw.centroid.sums import SerialSums
from hw.centroid.threshold import AdaptiveThreshold
from hw.layouts import at_most, strobed
from hw.mode import Outcome, Sender, header_bits, mode_members
from hw.pipeline import staged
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
        m.submodules.strokes = strokes = StrokeMeter(config)
        m.submodules.divider = divider = Divider(config)
        m.submodules.painter = painter = DiscPainter(config)
        connect(m, sums.placed, strokes.pixels)
        connect(m, painter.cells, flipped(self.feedback))
        sender = Sender(m, self.message, HEADER.itemsize)
        predicted = self.source.matches(RoiSource.NETWORK, RoiSource.REUSED)
        guessing = self.source.matches(RoiSource.WHOLE, RoiSource.TIMEOUT)
        m.d.sync += [
            sums.threshold.eq(Mux(settings.fixed_threshold, settings.threshold, levels.threshold)),
            strokes.bright.eq(Mux(settings.fixed_threshold, settings.threshold, levels.bright)),
        ]
        m.d.comb += [
            levels.searching.eq(~predicted & (self.source != RoiSource.FIXED)),
            levels.pixels.payload.eq(self.pixels.payload),
            sums.pixels.payload.eq(self.pixels.payload),
            sums.roi.eq(gate),
            strokes.threshold.eq(sums.threshold),
            strokes.area.eq(sums.area),
            strokes.clear.eq(sums.sums.ready),
            divider.sums.payload.eq(sums.sums.payload),
            divider.samples.eq(levels.samples),
        ]

        verdict = Signal(2)
        with m.If(~settings.fixed_threshold & levels.verdict.any()):
            m.d.sync += verdict.eq(levels.verdict)
        with m.Elif(divider.verdict.any()):
            m.d.sync += verdict.eq(divider.verdict)
        with m.Else():
            shapeless = (predicted & ~strokes.compact) | (guessing & ~strokes.enclosed)
            m.d.sync += verdict.eq(
                Mux(settings.standalone & shapeless, Verdict.SHAPELESS, Verdict.FOUND)
            )

        # The centroid of a whole frame may lie between its dark things, so a search aims at one.
        disc, longest = painter.disc.payload, strokes.longest
        length = staged(m, (longest.bottom - longest.top + 1)[: len(longest.top)], "length")
        square = staged(m, at_most(length * length, config.pixels), "square")
        m.d.comb += [
            disc.x.eq(Mux(guessing, longest.x << FRACTION_BITS, divider.x)),
            disc.y.eq(Mux(guessing, longest.top + longest.bottom << FRACTION_BITS - 1, divider.y)),
            disc.area.eq(Mux(guessing, square, sums.area)),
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
