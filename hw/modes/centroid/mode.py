"""The centroid as a mode of the sensor."""

from dataclasses import replace
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import connect, flipped

from golden.config import Config
from golden.link.wire import Kind, RoiSource
from golden.modes.centroid.formats import FIRST_CLEAR, HEADER, REFRESH_BITS, Verdict
from golden.roi import Roi
from hw.lib.layouts import requesting
from hw.modes.base import Mode, Outcome, Sender, header_bits
from hw.modes.centroid.divider import Divider
from hw.modes.centroid.painter import FeedbackPainter
from hw.modes.centroid.picture import CoarsePicture
from hw.modes.centroid.search import PupilSearch
from hw.modes.centroid.sums import ColumnParallelSums, SerialSums, sums_layout
from hw.modes.centroid.threshold import AdaptiveThreshold


class CentroidMode(Mode):
    """Reads the ``chosen`` samples twice: first for the threshold, and then for the centroid.

    The threshold therefore comes from the same frame. The position is sent within three cycles for
    each pixel of the ROI, plus about 350. A stall on ``message`` delays it.

    A standalone sensor makes an extra read first, into the coarse picture. A search of that picture
    narrows the gate to the pupil. `PupilSearch` gives the cycles that this adds.

    If the front end has a parallel sample bus, each line of the bus has its own sums. A sweep of
    the array then replaces the last read.
    """

    def __init__(self, config: Config, line_pixels: int = 0) -> None:
        super().__init__(config, line_pixels)
        self._levels, self._sums = AdaptiveThreshold(config), SerialSums(config)
        self._picture, self._search = CoarsePicture(config), PupilSearch(config)
        self._divider, self._painter = Divider(config), FeedbackPainter(config)
        self._predicted = self.source.matches(RoiSource.NETWORK, RoiSource.REUSED)
        self._full_frame = self.source.matches(RoiSource.WHOLE, RoiSource.TIMEOUT)
        # The search has put this frame's gate round a pupil; or it has found none, or only a guess.
        self._aimed, self._shapeless = Signal(name="aimed"), Signal(name="shapeless")

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._join_blocks(m)
        totals = self._sum_in_parallel(m) if self.line_pixels else self._sums.sums
        m.d.comb += self._divider.sums.payload.eq(Mux(self._shapeless, 0, totals.payload))
        self._sequence(m, totals, self._judge(m))
        return m

    def _join_blocks(self, m: Module) -> None:
        settings, gate = self.settings, self.scan.payload.roi
        m.submodules.levels = levels = self._levels
        m.submodules.sums = sums = self._sums
        m.submodules.picture = picture = self._picture
        m.submodules.search = search = self._search
        m.submodules.divider = divider = self._divider
        m.submodules.painter = painter = self._painter
        connect(m, search.probe, picture.probe)
        connect(m, painter.cells, flipped(self.feedback))
        threshold = Mux(settings.fixed_threshold, settings.threshold, levels.threshold)
        m.d.sync += sums.threshold.eq(threshold)
        m.d.comb += [
            levels.searching.eq(~self._predicted & (self.source != RoiSource.FIXED) & ~self._aimed),
            levels.pixels.payload.eq(self.pixels.payload),
            sums.pixels.payload.eq(self.pixels.payload),
            sums.roi.eq(gate),
            picture.pixels.payload.eq(sums.placed.payload),
            picture.first_column.eq(gate.x0),
            search.run.payload.roi.eq(gate),
            search.run.payload.full_frame.eq(self._full_frame),
            painter.pupil.payload.eq(search.pupil),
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
            totals.valid.eq(sums.valid),
            sums.ready.eq(self.run.ready),
        ]
        return totals

    def _judge(self, m: Module) -> Signal:
        verdict = Signal(Verdict)
        with m.If(~self.settings.fixed_threshold & self._levels.verdict.any()):
            m.d.sync += verdict.eq(self._levels.verdict)
        with m.Else():
            m.d.sync += verdict.eq(Mux(self._shapeless, Verdict.SHAPELESS, self._divider.verdict))
        return verdict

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

    def _narrow(self, m: Module, *, when: Value) -> None:
        """Cuts the gate down to the window, or to the pupil once the search has found one."""
        gate = self.scan.payload.roi
        for corner in Roi._fields:
            limit = Mux(self._aimed, self._search.gate[corner], self.settings[f"window_{corner}"])
            inside = limit > gate[corner] if corner.endswith("0") else limit < gate[corner]
            with m.If(when & inside):
                m.d.sync += gate[corner].eq(limit)

    def _sequence(self, m: Module, totals: stream.Interface, verdict: Signal) -> None:
        settings, gate, painter = self.settings, self.scan.payload.roi, self._painter
        levels, sums, divider, search = self._levels, self._sums, self._divider, self._search
        aimed, shapeless = self._aimed, self._shapeless
        sender, header = Sender(m, self.message, HEADER.itemsize), self._header(verdict)
        has_picture = Signal()
        coarse = settings.standalone & (self._full_frame | self._predicted & has_picture) & ~aimed
        clear = search.found & ~(self._full_frame & (search.pupil.size < FIRST_CLEAR))
        tracking = aimed & (verdict == Verdict.FOUND) | shapeless & search.found

        def reading(pixels: stream.Interface) -> None:
            m.d.comb += [pixels.valid.eq(self.pixels.valid), self.pixels.ready.eq(pixels.ready)]

        def end(outcome: Outcome) -> None:
            m.d.comb += [self.run.ready.eq(1), self.outcome.eq(outcome), sums.sums.ready.eq(1)]
            m.d.sync += [aimed.eq(0), shapeless.eq(0)]
            m.next = "IDLE"

        with m.If(self.scan.ready):
            m.d.sync += self.scan.valid.eq(0)
        with m.FSM() as fsm:
            with m.State("IDLE"), m.If(self.run.valid):
                m.d.sync += self.scan.payload.eq(self.chosen)
                m.next = "NARROW"
            with m.State("NARROW"):
                m.next = "CHECK"
            with m.State("CHECK"):
                with m.If((gate.x0 > gate.x1) | (gate.y0 > gate.y1)):  # The window misses the ROI.
                    m.d.sync += gate.eq(self.chosen.roi)
                m.d.sync += self.scan.valid.eq(1)
                m.next = "LEVELS"
            with m.State("LEVELS"):
                reading(levels.pixels)
                with m.If(coarse):  # The sums' counters give each pixel its place.
                    m.d.comb += sums.pixels.valid.eq(self.pixels.valid & self.pixels.ready)
                    m.d.comb += self._picture.pixels.valid.eq(sums.placed.valid)
                with m.If(levels.done & coarse):
                    m.next = "SEARCH"
                with m.Elif(levels.done):
                    m.d.sync += self.scan.valid.eq(not self.line_pixels)
                    m.next = "SWEEP" if self.line_pixels else "SUMS"
            with m.State("SEARCH"):
                m.d.comb += [search.run.valid.eq(1), sums.sums.ready.eq(1)]
                with m.If(search.run.ready):
                    m.d.sync += [aimed.eq(clear), shapeless.eq(~clear), has_picture.eq(1)]
                    m.next = "SUMS"
                    with m.If(clear):
                        m.next = "NARROW"
            if self.line_pixels:
                requesting(m, "SWEEP", self.sweep, "SUMS")
            with m.State("SUMS"):
                reading(sums.pixels)
                m.d.comb += divider.sums.valid.eq(totals.valid | shapeless)
                with m.If(divider.sums.ready):
                    m.next = "SEND"
            with m.State("SEND"), m.If(sender.send(header, last=settings.standalone)):
                with m.If(~settings.standalone):
                    end(Outcome.SAMPLES)
                with m.Elif(tracking & ~settings.frame[:REFRESH_BITS].all()):
                    m.next = "PAINT"
                with m.Else():
                    end(Outcome.LOST)
            with m.State("PAINT"):
                m.d.comb += painter.pupil.valid.eq(1)
                with m.If(painter.pupil.ready):
                    end(Outcome.FED)
        self._narrow(m, when=fsm.ongoing("NARROW"))


MODE = CentroidMode
