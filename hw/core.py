"""All of the sensor that does not care where pixels or commands come from."""

from typing import Any

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden.config import Config
from hw.control.holdoff import CommandHoldoff, Feedback
from hw.control.interface import REPLY, control_signature
from hw.control.registers import RegisterFile, Table
from hw.lib.arbiter import OTHERWISE, Claim, share_sink, share_source
from hw.lib.clock_gate import gated_domain
from hw.lib.layouts import copy_fields, request
from hw.lib.ram import StreamFifo
from hw.link.packetiser import Packetiser
from hw.link.stamper import Stamper
from hw.link.transmitter import Transmitter
from hw.modes.base import Outcome
from hw.modes.switch import ModeSwitch
from hw.pixel_ctrl.event_pool import EventPool, hold_off_for
from hw.pixel_ctrl.front_end import FRAMES, scan_layout
from hw.pixel_ctrl.rate_table import Calibrator, RateTable
from hw.pixel_ctrl.row_pool import RowPool
from hw.rle.encoder import RleEncoder
from hw.sequencer import Sequencer
from hw.systolic.npu import Npu


class Core(wiring.Component):
    """Events to ROI and θ, samples to packets, and the registers.

    ``front_end``, ``frames``
        Any front end, whose signature it is built with, and any source of frames.
    ``control``, ``reply``
        Any control port, which reaches the core through the ``holdoff``. Replies go out among the
        packets.
    ``settings``, ``statuses``
        The registers, for the blocks outside. ``registers`` is their table, if the top adds some.
    ``missed``
        With stamps: how many of the source's frames, before the one in progress, took no number.
    ``hold_off``
        Says which pixels are idle. It follows `event_stride` once a frame's events are pooled, so
        the next frame's come from the pixels that held this one.
    ``tx``
        Framed packets. A stall holds the core where it is once its buffers are full.

    ``gate_clock`` stops the NPU's clock while it is idle, and likewise those of the event pool and
    of the blocks from θ to ``tx``. That changes no transfer, and saves power on a chip and time in
    a simulator. ``test_enable`` keeps those clocks running, as a scan test needs. If the top stops
    the core's own clock too, ``always_on`` names a domain for the stamps' time.
    """

    def __init__(
        self,
        config: Config,
        front_end: wiring.Signature,
        holdoff: CommandHoldoff,
        *,
        registers: Table | None = None,
        gate_clock: bool = False,
        always_on: str = "sync",
    ) -> None:
        self._always_on = always_on
        self.config, self.gate_clock, self._holdoff = config, gate_clock, holdoff
        self._control, self._frames = holdoff.core, holdoff.frames
        self._registers, self._sequencer = RegisterFile(config, registers), Sequencer(config)
        self._npu = Npu(config, late_feedback=holdoff.feedback is Feedback.AFTER_EVENTS)
        self._rates, self._calibrator = RateTable(config), Calibrator(config)
        self._encoder = RleEncoder(pixel_bits=config.pixel_bits, delta=config.delta)
        self._packetiser = Packetiser(pixel_bits=config.pixel_bits, delta=config.delta)
        self._transmitter = Transmitter()
        super().__init__(
            {
                "front_end": In(front_end),
                "frames": In(FRAMES),
                "control": In(control_signature(config)),
                "reply": In(REPLY),
                "settings": Out(self._registers.settings.shape()),
                "statuses": In(self._registers.statuses.shape()),
                "tx": Out(stream.Signature(8)),
                "test_enable": In(1),
                "missed": In(32 * config.stamps),
                "hold_off": Out(2),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._add_clocks(m)
        self._add_control(m)
        self._add_prediction(m)
        self._add_readout(m)
        self._share(m, self._add_modes(m) if self.config.options else None)
        return m

    def _add_clocks(self, m: Module) -> None:
        self._on_pool_clock = self._on_npu_clock = self._on_readout_clock = lambda block: block
        if not self.gate_clock:
            return

        def wake(*ports: Any) -> Value:
            return Cat(self.test_enable, *(port.valid for port in ports)).any()

        npu, packetiser, events = self._npu, self._packetiser, self.front_end.events
        pooling = wake(events) | ~events.ready | self._frames.expose
        self._on_pool_clock = gated_domain(m, "pool", pooling, 7)
        ports: tuple[Any, ...] = npu.image, npu.feedback, npu.events, npu.infer
        self._on_npu_clock = gated_domain(m, "npu", wake(*ports), 7)
        requests = self._frames.capture, self._control.access, self._control.calibrate
        ports = *requests, self.reply, packetiser.words, self._transmitter.message, self.tx
        # The rate table takes the longest to come to rest, as it fills itself after reset.
        self._on_readout_clock = gated_domain(m, "readout", wake(*ports), 31)

    def _add_control(self, m: Module) -> None:
        m.submodules.holdoff = holdoff = self._holdoff
        m.submodules.registers = registers = self._registers
        m.submodules.sequencer = sequencer = self._sequencer
        control, frames, settings = self._control, self._frames, registers.settings
        connect(m, flipped(self.control), holdoff.port)
        connect(m, flipped(self.frames), holdoff.source)
        connect(m, frames.capture, sequencer.capture)
        connect(m, control.access, registers.access)
        connect(m, control.program_done, sequencer.program_done)
        connect(m, control.feedback_done, sequencer.feedback_done)
        m.d.comb += [
            control.status.eq(registers.status),
            control.value.eq(registers.value),
            frames.sending.eq(self._packetiser.busy),
            sequencer.expose.eq(frames.expose),
            sequencer.invalidate.eq(frames.invalidate),
            copy_fields(sequencer.settings, settings),
            self.settings.eq(settings),
            registers.counters.eq(sequencer.counters),
            registers.statuses.eq(self.statuses),
            registers.statuses.has_program.eq(sequencer.has_program),
            self.front_end.sigma.eq(settings.sigma),
            self.front_end.seed.eq(settings.seed),
            self.front_end.frame.eq(settings.frame),
        ]

    def _add_prediction(self, m: Module) -> None:
        """From events to the ROI and θ."""
        sequencer, npu, events = self._sequencer, self._npu, self.front_end.events
        pool = (RowPool if len(events.payload) > 1 else EventPool)(self.config)
        m.submodules.pool = self._on_pool_clock(pool)
        m.submodules.npu = self._on_npu_clock(npu)
        m.submodules.rates = self._on_readout_clock(rates := self._rates)
        m.submodules.calibrator = self._on_readout_clock(self._calibrator)
        connect(m, self._control.program, npu.image)
        connect(m, self._control.calibrate, self._calibrator.run)
        connect(m, pool.cells, npu.events)
        connect(m, sequencer.infer, npu.infer)
        connect(m, sequencer.choose, rates.choose)
        m.d.comb += [
            pool.restart.eq(self._frames.expose),
            pool.events.valid.eq(events.valid),
            pool.events.payload.eq(Mux(sequencer.has_previous, events.payload, 0)),
            events.ready.eq(pool.events.ready),
            self._holdoff.pooled.eq(pool.done),
            sequencer.events_done.eq(pool.done),
            sequencer.event_total.eq(pool.total),
            sequencer.timed_out.eq(npu.timed_out),
            sequencer.predicted.eq(npu.roi),
            sequencer.chosen.eq(rates.theta),
            rates.index.eq(self._registers.rate_index),
            self._registers.rate.eq(rates.rate),
        ]
        if self.config.has_stride:
            m.d.comb += pool.hold_off.eq(self.hold_off)
            with m.If(self._frames.capture.valid & pool.done):
                m.d.sync += self.hold_off.eq(hold_off_for(self._registers.settings.event_stride))

    def _add_readout(self, m: Module) -> None:
        """From samples to messages."""
        m.submodules.encoder = self._on_readout_clock(encoder := self._encoder)
        m.submodules.packetiser = self._on_readout_clock(packetiser := self._packetiser)
        sequencer, words = self._sequencer, encoder.words
        m.d.comb += [
            encoder.rice.eq(sequencer.header.payload.rice),
            sequencer.sent.eq(words.valid & words.ready & words.payload.last),
        ]
        if self.config.delta:
            m.d.comb += encoder.differences.eq(self._registers.settings.differences)
        if self.config.output_bytes:
            depth = 8 * self.config.output_bytes // len(words.payload.data)
            output = StreamFifo(words.payload.shape(), depth=depth)
            m.submodules.output = self._on_readout_clock(output)
            connect(m, words, output.i)
            words = output.o
        connect(m, words, packetiser.words)
        connect(m, sequencer.header, packetiser.header)
        connect(m, flipped(self.reply), packetiser.reply)

    def _add_modes(self, m: Module) -> ModeSwitch:
        sequencer, control, front_end = self._sequencer, self._control, self.front_end
        m.submodules.modes = modes = ModeSwitch(self.config, len(front_end.lines.payload))
        connect(m, control.body, modes.body)
        connect(m, modes.sweep, flipped(front_end.sweep))
        connect(m, flipped(front_end.lines), modes.lines)
        m.d.comb += [
            modes.run.valid.eq(control.mode.valid | sequencer.mode.run.valid),
            modes.commanded.eq(control.mode.valid),
            modes.command.eq(control.mode.payload),
            modes.length.eq(control.length),
            copy_fields(modes.settings, self._registers.settings),
            modes.chosen.eq(sequencer.scan.payload),
            modes.source.eq(sequencer.header.payload.source),
            modes.expose.eq(self._frames.expose),
            modes.changes.valid.eq(front_end.events.valid),
            modes.changes.payload.event.eq(front_end.events.payload & sequencer.has_previous),
            modes.changes.payload.rose.eq(front_end.rose),
            control.mode.ready.eq(modes.run.ready),
            control.mode_replies.eq(modes.outcome == Outcome.REPLY),
            control.mode_status.eq(modes.status),
            sequencer.mode.run.ready.eq(modes.run.ready),
            sequencer.mode.outcome.eq(modes.outcome),
            sequencer.mode.wanted.eq(modes.wanted),
            sequencer.mode.samples.eq(modes.samples),
        ]
        return modes

    def _add_stamps(self, m: Module) -> stream.Interface:
        """Gives the port that takes messages in place of the transmitter's."""
        m.submodules.stamper = stamper = Stamper(always_on=self._always_on)
        sequencer, settings = self._sequencer, self._registers.settings
        connect(m, stamper.o, self._transmitter.message)
        sends_header = sequencer.header.valid & ~self.reply.valid
        m.d.comb += [
            stamper.expose.eq(self._frames.expose),
            stamper.of_frame.eq(sends_header | sequencer.mode.run.valid),
            stamper.hz.eq(settings.stamp_hz),
        ]
        m.d.sync += stamper.source_frame.eq(settings.frame + self.missed)
        return stamper.i

    def _share(self, m: Module, modes: ModeSwitch | None) -> None:
        """A calibration or a mode has the front end for the length of its request.

        A mode has the transmitter too, but only once the packet before it has left the buffer.
        """
        m.submodules.transmitter = self._on_readout_clock(transmitter := self._transmitter)
        connect(m, transmitter.tx, flipped(self.tx))
        sequencer, calibrator, packetiser = self._sequencer, self._calibrator, self._packetiser
        calibrating, test = calibrator.run.valid, request(scan_layout(self.config)).create()
        m.d.comb += [
            test.valid.eq(calibrator.scan.valid),
            test.payload.roi.eq(sequencer.scan.payload.roi),
            test.payload.convert_all.eq(sequencer.scan.payload.convert_all),
            test.payload.theta.eq(calibrator.scan.payload),
            calibrator.scan.ready.eq(test.ready),
        ]
        scans: list[Claim] = [(calibrating, test)]
        pixels: list[Claim] = [(calibrating, calibrator.pixels)]
        messages, feedback, frame_ends = list[Claim](), list[Claim](), sequencer.capture.ready
        if modes:
            scans.append((modes.run.valid, modes.scan))
            pixels.append((modes.run.valid, modes.pixels))
            messages.append((modes.run.valid & ~packetiser.busy, modes.message))
            feedback.append((modes.feedback.valid, modes.feedback))
            frame_ends |= modes.run.ready & (modes.outcome == Outcome.FRAME)
        share_sink(m, self.front_end.scan, *scans, (OTHERWISE, sequencer.scan))
        share_source(m, self.front_end.pixels, *pixels, (OTHERWISE, self._encoder.pixels))
        message = self._add_stamps(m) if self.config.stamps else transmitter.message
        share_sink(m, message, *messages, (OTHERWISE, packetiser.message))
        share_sink(m, self._npu.feedback, *feedback, (OTHERWISE, self._control.feedback))
        entries = (calibrating, calibrator.entries), (OTHERWISE, self._registers.rate_write)
        share_sink(m, self._rates.write, *entries)
        m.d.comb += [
            self.front_end.sample.valid.eq(sequencer.sample.valid),
            self.front_end.sample.payload.eq(self.front_end.scan.payload),
            sequencer.sample.ready.eq(self.front_end.sample.ready),
            self.front_end.resample.eq(calibrating),
            self._registers.count_frame.eq(frame_ends | self._frames.skip),
        ]
