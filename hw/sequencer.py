"""Takes a frame from its events to its packet."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from golden.link import wire
from golden.link.wire import Kind, RoiSource
from golden.registers import Access
from golden.roi import Roi
from hw.control.registers import group_layout
from hw.lib.layouts import THETA, from_record, request, requesting, roi_layout, valid_only
from hw.lib.pipeline import registered
from hw.modes.base import FRAME_REQUEST, Outcome
from hw.pixel_ctrl.front_end import scan_layout
from hw.pixel_ctrl.rate_table import choice_layout


class Sequencer(wiring.Component):
    """Chooses a frame's ROI and θ, and has it read out or given to a mode.

    ``expose`` begins a frame, and the request may come any time after it. ``settings`` must hold
    still during the request. It waits for each block as long as that takes, and drops nothing.
    ``loaded``, ``fed`` and ``forget`` are the control port's. Between frames, ``scan`` names the
    whole sensor, as a calibration needs. Only a chip requests ``sample``.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        self._whole = roi_layout(config).const(Roi.whole(config)._asdict())
        self._source = Signal(RoiSource, name="source")
        lives = group_layout(config, Access.SETTING)
        self._feedback_left = Signal(lives["feedback_life"].shape, name="feedback_left")
        self._reuses_left = Signal(lives["reuse"].shape, name="reuses_left")
        super().__init__(
            {
                "capture": In(request()),
                "settings": In(group_layout(config, Access.SETTING)),
                "counters": Out(group_layout(config, Access.COUNTER)),
                # What the sensor holds
                "loaded": In(valid_only(1)),
                "fed": In(valid_only(1)),
                "forget": In(1),
                "has_program": Out(1),
                "has_previous": Out(1),
                # Events
                "expose": In(1),
                "events_done": In(1),
                "event_total": In(range(config.pixels + 1)),
                # ROI and θ
                "infer": Out(request()),
                "timed_out": In(1),
                "predicted": In(roi_layout(config)),
                "choose": Out(request(choice_layout(config))),
                "chosen": In(THETA),
                # Readout
                "sample": Out(request()),
                "mode": Out(FRAME_REQUEST),
                "header": Out(stream.Signature(from_record(wire.FRAME_HEADER))),
                "scan": Out(request(scan_layout(config))),
                "sent": In(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        settings, scan = self.settings, self.scan.payload
        m.d.comb += [
            self.choose.payload.roi.eq(scan.roi),
            self.choose.payload.budget.eq(settings.budget),
        ]
        self._note_commands(m)
        x0, y0, x1, y1 = (settings[f"roi_{corner}"] for corner in Roi._fields)
        fits = (x0 <= x1) & (x1 < self.config.width) & (y0 <= y1) & (y1 < self.config.height)
        usable = registered(m, fits, "usable")

        with m.FSM() as fsm:
            with m.State("IDLE"):
                m.d.sync += [scan.roi.eq(self._whole), scan.convert_all.eq(0)]
                with m.If(self.capture.valid & self.events_done):
                    self._choose_roi(m, usable)
            with m.State("INFER"):
                self._infer(m)
            with m.State("THETA"):
                self._choose_theta(m)
            if self.config.chip:
                with m.State("SAMPLE"):
                    m.d.comb += self.sample.valid.eq(1)
                    with m.If(self.sample.ready):
                        self._begin_packet(m)
            if self.config.options:
                with m.State("MODE"):
                    self._call_mode(m)
            requesting(m, "HEADER", self.header, "SCAN")
            requesting(m, "SCAN", self.scan, "SEND")
            with m.State("SEND"), m.If(self.sent):
                m.d.comb += self.capture.ready.eq(1)
                m.next = "IDLE"

        self._describe_frame(m)
        self._count_cycles(m, fsm.ongoing("SEND"))
        return m

    def _note_commands(self, m: Module) -> None:
        with m.If(self.loaded.valid):
            m.d.sync += self.has_program.eq(self.loaded.payload)
        with m.If(self.fed.valid):
            m.d.sync += self._feedback_left.eq(
                Mux(self.fed.payload, self.settings.feedback_life, 0)
            )
        with m.If(self.forget):
            m.d.sync += self.has_previous.eq(0)

    def _choose_roi(self, m: Module, usable: Signal) -> None:
        settings, scan, source = self.settings, self.scan.payload, self._source
        feedback_left, reuses_left = self._feedback_left, self._reuses_left
        m.d.sync += [self.has_previous.eq(1), reuses_left.eq(0)]
        m.d.sync += scan.convert_all.eq(settings.imaging)
        m.d.sync += feedback_left.eq(feedback_left - feedback_left.any())
        m.next = "THETA"
        with m.If(settings.imaging):
            m.d.sync += source.eq(RoiSource.IMAGING)
        with m.Elif(settings.fixed_roi & usable):
            fixed = Cat(settings[f"roi_{corner}"] for corner in Roi._fields)
            m.d.sync += [source.eq(RoiSource.FIXED), scan.roi.eq(fixed)]
        with m.Elif(settings.fixed_roi | ~self.has_program | ~feedback_left.any()):
            m.d.sync += source.eq(RoiSource.WHOLE)
        with m.Elif(reuses_left.any()):
            m.d.sync += [source.eq(RoiSource.REUSED), scan.roi.eq(self.predicted)]
            m.d.sync += reuses_left.eq(reuses_left - 1)
        with m.Else():
            m.next = "INFER"
        if self.config.options:
            with m.If(self.mode.wanted & ~self.mode.samples):
                m.d.sync += reuses_left.eq(0)
                m.next = "MODE"

    def _infer(self, m: Module) -> None:
        m.d.comb += self.infer.valid.eq(1)
        with m.If(self.infer.ready):
            m.next = "THETA"
            with m.If(self.timed_out):
                m.d.sync += self._source.eq(RoiSource.TIMEOUT)
            with m.Else():
                reuse, roi = self.settings.reuse, self.scan.payload.roi
                m.d.sync += [self._source.eq(RoiSource.NETWORK), roi.eq(self.predicted)]
                m.d.sync += self._reuses_left.eq(reuse - reuse.any())
        with m.Elif(~self.has_program):  # In a top that runs free, a new one may be arriving.
            m.d.sync += self._source.eq(RoiSource.WHOLE)
            m.next = "THETA"

    def _choose_theta(self, m: Module) -> None:
        settings = self.settings
        m.d.comb += self.choose.valid.eq(~settings.imaging & ~settings.fixed_theta)
        with m.If(~self.choose.valid | self.choose.ready):
            theta = Mux(settings.fixed_theta, settings.theta, self.chosen)
            m.d.sync += self.scan.payload.theta.eq(Mux(settings.imaging, 0, theta))
            if self.config.chip:
                m.next = "SAMPLE"
            else:
                self._begin_packet(m)

    def _begin_packet(self, m: Module) -> None:
        m.next = "HEADER"
        if self.config.options:
            with m.If(self.mode.wanted):
                m.next = "MODE"

    def _call_mode(self, m: Module) -> None:
        m.d.comb += self.mode.run.valid.eq(1)
        with m.If(self.mode.run.ready & (self.mode.outcome == Outcome.SAMPLES)):
            m.next = "HEADER"
        with m.Elif(self.mode.run.ready):
            m.d.comb += self.capture.ready.eq(1)
            m.next = "IDLE"
            with m.If(self.mode.outcome == Outcome.FED):
                m.d.sync += self._feedback_left.eq(self.settings.feedback_life)
            with m.If(self.mode.outcome == Outcome.LOST):
                m.d.sync += self._feedback_left.eq(0)

    def _describe_frame(self, m: Module) -> None:
        header, scan = self.header.payload, self.scan.payload
        rice = Array(wire.RICE_FOR_THETA)[scan.theta]
        m.d.comb += [header[corner].eq(scan.roi[corner]) for corner in Roi._fields]
        m.d.comb += [
            header.version.eq(wire.VERSION),
            header.kind.eq(Kind.FRAME),
            header.frame.eq(self.settings.frame),
            header.width.eq(self.config.width),
            header.height.eq(self.config.height),
            header.pixel_bits.eq(self.config.pixel_bits),
            header.source.eq(self._source),
            header.theta.eq(scan.theta),
            header.rice.eq(Mux(scan.convert_all, wire.RAW, rice)),
            header.events.eq(self.event_total),
        ]
        if self.config.delta:
            with m.If(self.settings.differences.any()):
                m.d.comb += header.version.eq(wire.DELTA_VERSION)
                m.d.comb += header.rice[4:].eq(self.settings.differences)

    def _count_cycles(self, m: Module, sending: Signal) -> None:
        capturing, counters = Signal(), self.counters
        with m.If(self.forget | self.capture.valid & self.events_done):
            m.d.sync += capturing.eq(0)
        reading_out = self.header.valid | self.scan.valid | sending | self.mode.run.valid
        with m.If(self.expose):
            m.d.sync += [counters.eq(0), capturing.eq(1)]
        with m.Else():
            for counter, counting in (
                (counters.cycles_capture, capturing),
                (counters.cycles_npu, self.infer.valid),
                (counters.cycles_rate, self.choose.valid),
                (counters.cycles_readout, reading_out),
            ):
                m.d.sync += counter.eq(counter + counting)
