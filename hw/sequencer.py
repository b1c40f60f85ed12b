"""Carries out commands, and takes a frame from its events to its packet."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from golden import wire
from golden.config import Config
from golden.registers import Access
from golden.roi import Roi
from golden.wire import Kind, Mode, Opcode, RoiSource, Status
from hw.layouts import call, from_record, roi_layout
from hw.link.commands import COMMAND, mode_bodies
from hw.link.registers import ACCESS, group_layout
from hw.mode import ENDS_FRAME, Outcome
from hw.pipeline import staged
from hw.pixel_ctrl.front_end import scan_layout
from hw.pixel_ctrl.rate_table import choice_layout


class Sequencer(wiring.Component):
    """Does one command at a time, by calling the other blocks, and answers each with one packet.

    Since the next command waits meanwhile, no setting can change in the middle of a frame. A
    stalled host stalls it for as long as the stall lasts, and nothing is dropped.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        super().__init__(
            {
                "command": In(call(COMMAND)),
                "reply": Out(stream.Signature(from_record(wire.REPLY))),
                # Registers
                "access": Out(call(ACCESS)),
                "access_status": In(3),
                "access_value": In(32),
                "settings": In(group_layout(config, Access.SETTING)),
                "counters": Out(group_layout(config, Access.COUNTER)),
                "has_program": Out(1),
                "count_frame": Out(1),
                # Events
                "expose": In(1),
                "has_previous": Out(1),
                "events_done": In(1),
                "event_total": In(range(config.pixels + 1)),
                # ROI and θ
                "infer": Out(call()),
                "timed_out": In(1),
                "predicted": In(roi_layout(config)),
                "choose": Out(call(choice_layout(config))),
                "chosen": In(4),
                "calibrate": Out(call()),
                # Readout
                "header": Out(stream.Signature(from_record(wire.FRAME_HEADER))),
                "scan": Out(call(scan_layout(config))),
                "sent": In(1),
            }
            | (
                {"mode": Out(call()), "outcome": In(Outcome), "mode_status": In(3)}
                if config.options
                else {}
            )
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, settings, command = self.config, self.settings, self.command.payload
        scan, reply = self.scan.payload, self.reply.payload
        whole = roi_layout(config).const(Roi.whole(config)._asdict())
        x0, y0, x1, y1 = corners = [settings[f"roi_{corner}"] for corner in Roi._fields]
        usable = staged(
            m, (x0 <= x1) & (x1 < config.width) & (y0 <= y1) & (y1 < config.height), "usable"
        )
        source = Signal(RoiSource)
        feedback_left = Signal.like(settings.feedback_life)
        reuses_left = Signal.like(settings.reuse)
        capturing = Signal()

        self._describe_frame(m, source)
        m.d.comb += [
            reply.version.eq(wire.VERSION),
            reply.kind.eq(Kind.REPLY),
            reply.opcode.eq(command.opcode),
            reply.status.eq(command.status),
            self.access.payload.write.eq(command.opcode == Opcode.WRITE),
            self.access.payload.address.eq(command.address),
            self.access.payload.value.eq(command.value),
            self.choose.payload.roi.eq(scan.roi),
            self.choose.payload.budget.eq(settings.budget),
        ]

        def calling(state: str, port: Any, following: str) -> None:
            with m.State(state):
                m.d.comb += port.valid.eq(1)
                with m.If(port.ready):
                    m.next = following

        with m.FSM() as fsm:
            with m.State("IDLE"), m.If(self.command.valid):
                # A body is stored as it arrives, so a bad one costs what it was to replace.
                good = command.status == Status.OK
                m.next = "REPLY"
                with m.Switch(command.opcode):
                    with m.Case(Opcode.WRITE, Opcode.READ), m.If(good):
                        m.next = "ACCESS"
                    with m.Case(Opcode.LOAD):
                        m.d.sync += self.has_program.eq(good)
                    with m.Case(Opcode.FEEDBACK):
                        given = good & command.has_body
                        m.d.sync += feedback_left.eq(Mux(given, settings.feedback_life, 0))
                    with m.Case(Opcode.CALIBRATE), m.If(good):
                        m.d.sync += [scan.roi.eq(whole), scan.convert_all.eq(0)]
                        m.next = "CALIBRATE"
                    with m.Case(Opcode.FRAME8, Opcode.FRAME16):
                        with m.If(good):
                            m.next = "EVENTS"
                        with m.Else():
                            m.d.sync += [self.has_previous.eq(0), capturing.eq(0)]
                    if own := mode_bodies(config):
                        with m.Case(*own):
                            m.next = "MODE"

            calling("ACCESS", self.access, "ANSWER")
            calling("CALIBRATE", self.calibrate, "REPLY")
            calling("ANSWER", self.reply, "DONE")
            calling("REPLY", self.reply, "DONE")

            with m.State("EVENTS"), m.If(self.events_done):
                m.d.sync += [self.has_previous.eq(1), capturing.eq(0), reuses_left.eq(0)]
                m.d.sync += [scan.roi.eq(whole), scan.convert_all.eq(settings.imaging)]
                m.d.sync += feedback_left.eq(feedback_left - feedback_left.any())
                m.next = "THETA"
                with m.If(settings.imaging):
                    m.d.sync += source.eq(RoiSource.IMAGING)
                with m.Elif(settings.fixed_roi & usable):
                    m.d.sync += [source.eq(RoiSource.FIXED), scan.roi.eq(Cat(corners))]
                with m.Elif(settings.fixed_roi | ~self.has_program | ~feedback_left.any()):
                    m.d.sync += source.eq(RoiSource.WHOLE)
                with m.Elif(reuses_left.any()):
                    m.d.sync += [source.eq(RoiSource.REUSED), scan.roi.eq(self.predicted)]
                    m.d.sync += reuses_left.eq(reuses_left - 1)
                with m.Else():
                    m.next = "INFER"
                for mode, built in ((Mode.EVENTS, config.events), (Mode.IMAGE, config.isp)):
                    if built:  # These have no use for an ROI.
                        with m.If(settings.mode == mode):
                            m.d.sync += reuses_left.eq(0)
                            m.next = "MODE"

            calling("INFER", self.infer, "THETA")
            with m.State("THETA"):
                m.d.comb += self.choose.valid.eq(~settings.imaging & ~settings.fixed_theta)
                with m.If(~self.choose.valid | self.choose.ready):
                    theta = Mux(settings.fixed_theta, settings.theta, self.chosen)
                    m.d.sync += scan.theta.eq(Mux(settings.imaging, 0, theta))
                    m.next = "HEADER"
                    if config.centroid:
                        with m.If(settings.mode == Mode.CENTROID):
                            m.next = "MODE"
            if config.options:
                with m.State("MODE"):
                    self._call_mode(m, feedback_left)
            calling("HEADER", self.header, "SCAN")
            calling("SCAN", self.scan, "SEND")
            with m.State("SEND"), m.If(self.sent):
                m.d.comb += self.count_frame.eq(1)
                m.next = "DONE"

            with m.State("DONE"):
                m.d.comb += self.command.ready.eq(1)
                m.next = "IDLE"

        with m.If(fsm.ongoing("ANSWER")):
            m.d.comb += [reply.status.eq(self.access_status), reply.value.eq(self.access_value)]
        if own:
            with m.If(command.opcode.matches(*own) & (command.status == Status.OK)):
                m.d.comb += reply.status.eq(self.mode_status)
        with m.If(self.infer.valid & self.infer.ready):
            with m.If(self.timed_out):
                m.d.sync += source.eq(RoiSource.TIMEOUT)
            with m.Else():
                m.d.sync += [source.eq(RoiSource.NETWORK), scan.roi.eq(self.predicted)]
                m.d.sync += reuses_left.eq(settings.reuse - settings.reuse.any())

        reading_out = self.header.valid | self.scan.valid | fsm.ongoing("SEND")
        if config.options:
            reading_out |= self.mode.valid & command.opcode.matches(Opcode.FRAME8, Opcode.FRAME16)
        with m.If(self.expose):
            m.d.sync += [self.counters.eq(0), capturing.eq(1)]
        with m.Else():
            for counter, counting in (
                (self.counters.cycles_capture, capturing),
                (self.counters.cycles_npu, self.infer.valid),
                (self.counters.cycles_rate, self.choose.valid),
                (self.counters.cycles_readout, reading_out),
            ):
                with m.If(counting):
                    m.d.sync += counter.eq(counter + 1)
        return m

    def _call_mode(self, m: Module, feedback_left: Any) -> None:
        m.d.comb += self.mode.valid.eq(1)
        with m.If(self.mode.ready):
            m.next = "DONE"
            m.d.comb += self.count_frame.eq(self.outcome.matches(*ENDS_FRAME))
            with m.Switch(self.outcome):
                with m.Case(Outcome.SAMPLES):
                    m.next = "HEADER"
                with m.Case(Outcome.REPLY):
                    m.next = "REPLY"
                with m.Case(Outcome.FED):
                    m.d.sync += feedback_left.eq(self.settings.feedback_life)
                with m.Case(Outcome.LOST):
                    m.d.sync += feedback_left.eq(0)

    def _describe_frame(self, m: Module, source: Any) -> None:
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
            header.source.eq(source),
            header.theta.eq(scan.theta),
            header.rice.eq(Mux(scan.convert_all, wire.RAW, rice)),
            header.events.eq(self.event_total),
        ]
