"""Takes a frame from its events to its packet."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal, Value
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

    ``expose`` begins a frame, and a request on ``capture`` may come any time after it.
    ``settings`` must hold still during that request. It waits for each block as long as that
    takes, and drops nothing. Between frames, ``scan`` names the full frame, as a calibration needs.
    Each of the ``counters`` is latched as its stage ends, and holds until the next frame's does.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        self._full_frame = roi_layout(config).const(Roi.whole(config)._asdict())
        self._source = Signal(RoiSource, name="source")
        self._next_source = Signal(RoiSource, name="next_source")
        lives = group_layout(config, Access.SETTING)
        self._feedback_left = Signal(lives["feedback_life"].shape, name="feedback_left")
        self._uses_left = Signal(lives["reuse"].shape, name="uses_left")
        super().__init__(
            {
                "capture": In(request()),
                "settings": In(group_layout(config, Access.SETTING)),
                "counters": Out(group_layout(config, Access.COUNTER)),
                # What the sensor holds
                "program_done": In(valid_only(1)),
                "feedback_done": In(valid_only(1)),
                "invalidate": In(1),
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
        self._track_state(m)
        self._follow_source(m)
        x0, y0, x1, y1 = (settings[f"roi_{corner}"] for corner in Roi._fields)
        fits = (x0 <= x1) & (x1 < self.config.width) & (y0 <= y1) & (y1 < self.config.height)
        usable = registered(m, fits, "usable")

        # A stage that a frame does not need passes in a cycle, with no request.
        sampling = ~self.mode.wanted | self.mode.samples if self.config.options else 1
        with m.FSM() as fsm:
            with m.State("IDLE"):
                m.d.comb += self._next_source.eq(RoiSource.WHOLE)
                with m.If(self.capture.valid & self.events_done):
                    self._choose_roi(m, usable, sampling)
                    m.next = "INFER"
            with m.State("INFER"):
                m.d.comb += self.infer.valid.eq(self._source == RoiSource.NETWORK)
                predicted = self._infer(m)
            with m.State("THETA"):
                m.d.comb += self.choose.valid.eq(
                    ~settings.imaging & ~settings.fixed_theta & sampling
                )
                with m.If(chosen := ~self.choose.valid | self.choose.ready):
                    theta = Mux(settings.fixed_theta, settings.theta, self.chosen)
                    m.d.sync += scan.theta.eq(Mux(settings.imaging, 0, theta))
                    m.next = "SAMPLE"
            with m.State("SAMPLE"):
                m.d.comb += self.sample.valid.eq(1)
                with m.If(self.sample.ready):
                    m.next = "HEADER"
                    if self.config.options:
                        with m.If(self.mode.wanted):
                            m.next = "MODE"
            if self.config.options:
                with m.State("MODE"):
                    self._run_mode(m)
            requesting(m, "HEADER", self.header, "SCAN")
            requesting(m, "SCAN", self.scan, "SEND")
            with m.State("SEND"), m.If(self.sent):
                m.d.comb += self.capture.ready.eq(1)
                m.next = "IDLE"

        self._describe_frame(m)
        self._count_cycles(
            m,
            fsm.ongoing("SAMPLE")
            | fsm.ongoing("INFER") & ~self.infer.valid
            | fsm.ongoing("THETA") & ~self.choose.valid,
            cycles_capture=fsm.ongoing("IDLE") & self.capture.valid & self.events_done,
            cycles_npu=fsm.ongoing("INFER") & predicted,
            cycles_rate=fsm.ongoing("THETA") & chosen,
            cycles_readout=self.capture.ready,
        )
        return m

    def _track_state(self, m: Module) -> None:
        with m.If(self.program_done.valid):
            m.d.sync += self.has_program.eq(self.program_done.payload)
        with m.If(self.feedback_done.valid):
            m.d.sync += self._feedback_left.eq(
                Mux(self.feedback_done.payload, self.settings.feedback_life, 0)
            )
        with m.If(self.invalidate):
            m.d.sync += self.has_previous.eq(0)

    def _follow_source(self, m: Module) -> None:
        """The ROI is that of its source, which holds still from its choice to the frame's end."""
        source, roi = self._next_source, Signal(roi_layout(self.config), reset_less=True)
        m.d.comb += [source.eq(self._source), self.scan.payload.roi.eq(roi)]
        m.d.comb += self.scan.payload.convert_all.eq(self._source == RoiSource.IMAGING)
        m.d.sync += [self._source.eq(source), roi.eq(self._full_frame)]
        with m.If(source == RoiSource.FIXED):
            m.d.sync += roi.eq(Cat(self.settings[f"roi_{corner}"] for corner in Roi._fields))
        with m.Elif(source.matches(RoiSource.NETWORK, RoiSource.REUSED)):
            m.d.sync += roi.eq(self.predicted)

    def _choose_roi(self, m: Module, usable: Signal, sampling: Value | int) -> None:
        settings, source = self.settings, self._next_source
        feedback_left, uses_left = self._feedback_left, self._uses_left
        m.d.sync += [self.has_previous.eq(1), uses_left.eq(0)]
        m.d.sync += feedback_left.eq(feedback_left - feedback_left.any())
        with m.If(settings.imaging):
            m.d.comb += source.eq(RoiSource.IMAGING)
        with m.Elif(settings.fixed_roi & usable):
            m.d.comb += source.eq(RoiSource.FIXED)
        with m.Elif(settings.fixed_roi | ~(self.has_program & feedback_left.any() & sampling)):
            m.d.comb += source.eq(RoiSource.WHOLE)
        with m.Elif(uses_left[1:].any()):
            m.d.comb += source.eq(RoiSource.REUSED)
            m.d.sync += uses_left.eq(uses_left - 1)
        with m.Else():
            m.d.comb += source.eq(RoiSource.NETWORK)

    def _infer(self, m: Module) -> Value:
        """Gives whether the stage ends. It gives up if a new program has begun to arrive."""
        with m.If(ends := ~self.infer.valid | self.infer.ready | ~self.has_program):
            m.next = "THETA"
        with m.If(self.infer.valid & self.infer.ready & self.timed_out):
            m.d.comb += self._next_source.eq(RoiSource.TIMEOUT)
        with m.Elif(self.infer.valid & self.infer.ready):
            m.d.sync += self._uses_left.eq(self.settings.reuse)
        with m.Elif(self.infer.valid & ends):
            m.d.comb += self._next_source.eq(RoiSource.WHOLE)
        return ends

    def _run_mode(self, m: Module) -> None:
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

    def _count_cycles(self, m: Module, resting: Value, **ends: Value) -> None:
        """The stages follow one another, so one counter times them all."""
        elapsed = Signal(max(len(self.counters[name]) for name in ends))
        ended = Signal(len(ends), init=(1 << len(ends)) - 1)  # So that reset latches zeros.
        timing = Signal()
        counting = timing & ~resting
        m.d.sync += [
            ended.eq(Cat(ends.values())),
            timing.eq(self.expose | timing & ~self.capture.ready & ~self.invalidate),
            elapsed.eq(Mux(self.expose, 0, Mux(ended.any(), counting, elapsed + counting))),
        ]
        for name, latch in zip(ends, ended, strict=True):
            latched = Signal(len(self.counters[name]), name=name, reset_less=True)
            m.d.comb += self.counters[name].eq(latched)
            with m.If(latch):
                m.d.sync += latched.eq(elapsed)
