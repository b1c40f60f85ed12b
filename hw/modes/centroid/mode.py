"""The centroid as a mode of the sensor."""

from dataclasses import replace
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import connect, flipped

from golden.config import Config
from golden.link.wire import Kind, RoiSource
from golden.modes.centroid.formats import FRACTION_BITS, HEADER, Verdict
from golden.roi import Roi
from hw.lib.layouts import at_most
from hw.lib.pipeline import registered
from hw.modes.base import Mode, Outcome, Sender, header_bits
from hw.modes.centroid.divider import Divider
from hw.modes.centroid.painter import DiscPainter
from hw.modes.centroid.strokes import StrokeMeter
from hw.modes.centroid.sums import ColumnParallelSums, SerialSums, sums_layout
from hw.modes.centroid.threshold import AdaptiveThreshold


class CentroidMode(Mode):
    """Reads the ``chosen`` samples twice, for their threshold and then for their centroid.

    The threshold therefore belongs to the same frame. The position leaves at most three cycles a
    pixel of the ROI, and some 350 more, into the request. A stall on ``message`` holds it.

    Behind a sample bus the sums are column-parallel, one under each of its lines, and take a sweep
    of the array. The second read is then needed only to judge the shape, with no host.
    """

    def __init__(self, config: Config, line_pixels: int = 0) -> None:
        super().__init__(config, line_pixels)
        self._levels, self._sums = AdaptiveThreshold(config), SerialSums(config)
        self._strokes, self._divider = StrokeMeter(config), Divider(config)
        self._painter = DiscPainter(config)
        self._predicted = self.source.matches(RoiSource.NETWORK, RoiSource.REUSED)
        self._guessing = self.source.matches(RoiSource.WHOLE, RoiSource.TIMEOUT)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._join_blocks(m)
        totals = self._sum_in_parallel(m) if self.line_pixels else self._sums.sums
        m.d.comb += self._divider.sums.payload.eq(totals.payload)
        self._aim(m)
        self._sequence(m, totals, self._judge(m))
        return m

    def _join_blocks(self, m: Module) -> None:
        settings = self.settings
        m.submodules.levels = levels = self._levels
        m.submodules.sums = sums = self._sums
        m.submodules.strokes = strokes = self._strokes
        m.submodules.divider = divider = self._divider
        m.submodules.painter = painter = self._painter
        connect(m, sums.placed, strokes.pixels)
        connect(m, painter.cells, flipped(self.feedback))
        m.d.sync += [
            sums.threshold.eq(Mux(settings.fixed_threshold, settings.threshold, levels.threshold)),
            strokes.bright.eq(Mux(settings.fixed_threshold, settings.threshold, levels.bright)),
        ]
        m.d.comb += [
            levels.searching.eq(~self._predicted & (self.source != RoiSource.FIXED)),
            levels.pixels.payload.eq(self.pixels.payload),
            sums.pixels.payload.eq(self.pixels.payload),
            sums.roi.eq(self.scan.payload.roi),
            strokes.threshold.eq(sums.threshold),
            strokes.area.eq(sums.area),
            strokes.clear.eq(sums.sums.ready),
            divider.samples.eq(levels.samples),
        ]

    def _sum_in_parallel(self, m: Module) -> stream.Interface:
        """The sample bus gives a column at a time, so x and y change places."""
        config, window = self.config, self.scan.payload.roi
        turned = replace(config, width=config.height, height=config.width)
        m.submodules.parallel = parallel = ColumnParallelSums(turned)
        connect(m, flipped(self.lines), parallel.rows)
        totals, sums = stream.Signature(sums_layout(config)).create(), parallel.sums
        m.d.comb += [
            parallel.roi.eq(Cat(window.y0, window.x0, window.y1, window.x1)),
            parallel.threshold.eq(self._sums.threshold),
            totals.payload.eq(Cat(sums.payload.count, sums.payload.y, sums.payload.x)),
            totals.valid.eq(sums.valid & (self._sums.sums.valid | ~self.settings.standalone)),
            sums.ready.eq(self._sums.sums.ready),
        ]
        return totals

    def _judge(self, m: Module) -> Signal:
        settings, levels, strokes, divider = (
            self.settings,
            self._levels,
            self._strokes,
            self._divider,
        )
        verdict = Signal(Verdict)
        with m.If(~settings.fixed_threshold & levels.verdict.any()):
            m.d.sync += verdict.eq(levels.verdict)
        with m.Elif(divider.verdict.any()):
            m.d.sync += verdict.eq(divider.verdict)
        with m.Else():
            shapeless = (self._predicted & ~strokes.compact) | (self._guessing & ~strokes.enclosed)
            m.d.sync += verdict.eq(
                Mux(settings.standalone & shapeless, Verdict.SHAPELESS, Verdict.FOUND)
            )
        return verdict

    def _aim(self, m: Module) -> None:
        """A whole frame's centroid may lie between its dark things, so a search aims at one."""
        divider, sums, guessing = self._divider, self._sums, self._guessing
        disc, longest = self._painter.disc.payload, self._strokes.longest
        length = registered(m, (longest.bottom - longest.top + 1)[: len(longest.top)], "length")
        square = registered(m, at_most(length * length, self.config.pixels), "square")
        m.d.comb += [
            disc.x.eq(Mux(guessing, longest.x << FRACTION_BITS, divider.x)),
            disc.y.eq(Mux(guessing, longest.top + longest.bottom << FRACTION_BITS - 1, divider.y)),
            disc.area.eq(Mux(guessing, square, sums.area)),
        ]

    def _header(self, verdict: Signal) -> Value:
        window, levels, sums, divider = (
            self.scan.payload.roi,
            self._levels,
            self._sums,
            self._divider,
        )
        return header_bits(
            HEADER,
            Kind.CENTROID,
            self,
            **{corner: window[corner] for corner in Roi._fields},
            verdict=verdict,
            source=self.source,
            threshold=sums.threshold,
            samples=levels.samples,
            dark=divider.sums.payload.count,
            x=divider.x,
            y=divider.y,
        )

    def _sequence(self, m: Module, totals: stream.Interface, verdict: Signal) -> None:
        settings, window, painter = self.settings, self.scan.payload.roi, self._painter
        levels, sums, divider = self._levels, self._sums, self._divider
        sender, header = Sender(m, self.message, HEADER.itemsize), self._header(verdict)

        def reading(pixels: stream.Interface) -> None:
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
                        m.d.sync += window[corner].eq(limit)
                m.next = "WINDOW"
            with m.State("WINDOW"):
                with m.If(
                    (window.x0 > window.x1) | (window.y0 > window.y1)
                ):  # The window misses the ROI.
                    m.d.sync += window.eq(self.chosen.roi)
                m.d.sync += self.scan.valid.eq(1)
                m.next = "LEVELS"
            with m.State("LEVELS"):
                reading(levels.pixels)
                with m.If(levels.done):
                    m.d.sync += self.scan.valid.eq(not self.line_pixels)
                    m.next = "SWEEP" if self.line_pixels else "SUMS"
            if self.line_pixels:
                with m.State("SWEEP"):
                    m.d.comb += self.sweep.valid.eq(1)
                    with m.If(self.sweep.ready):
                        m.d.sync += self.scan.valid.eq(settings.standalone)
                        m.next = "SUMS"
            with m.State("SUMS"):
                reading(sums.pixels)
                m.d.comb += divider.sums.valid.eq(totals.valid)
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


MODE = CentroidMode
