"""All of the sensor that does not care where pixels or commands come from."""

from typing import Any

from amaranth import Cat, Module, Mux
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden.config import Config
from golden.registers import Access
from hw.control.interface import REPLY, bodies_signature, requests_signature
from hw.control.registers import RegisterFile, group_layout
from hw.lib.arbiter import OTHERWISE, Claim, share_sink, share_source
from hw.lib.clock_gate import gated_domain
from hw.lib.layouts import request
from hw.lib.ram import StreamFifo
from hw.link.packetiser import Packetiser
from hw.link.transmitter import Transmitter
from hw.modes.base import Outcome
from hw.modes.switch import ModeSwitch
from hw.pixel_ctrl.event_pool import EventPool
from hw.pixel_ctrl.front_end import front_end_signature, scan_layout
from hw.pixel_ctrl.rate_table import Calibrator, RateTable
from hw.pixel_ctrl.row_pool import RowPool
from hw.rle.encoder import RleEncoder
from hw.sequencer import Sequencer
from hw.systolic.npu import Npu


class Core(wiring.Component):
    """Events to ROI and θ, samples to packets, and the registers.

    ``front_end``
        Any front end.
    ``bodies``, ``requests``, ``reply``
        A control port. Its replies go out among the packets.
    ``expose``, ``pooled``, ``capture``
        A strobe ahead of a frame's events; they are all in; and a request that has the frame sent.
        With ``late_feedback``, feedback may come between the last two.
    ``tx``
        Framed packets. A stall holds the core where it is once its buffers are full.
    ``settings``, ``sending``, ``skip``, ``dropped``
        Only in a chip: the registers; a packet is still in the buffer; a strobe that uses up a
        frame number; and the count for the register of that name.

    ``gate_clock`` stops the NPU's clock while it is idle, and likewise that of the blocks from θ to
    ``tx``. That changes no transfer, and saves power on a chip and time in a simulator.
    """

    def __init__(
        self, config: Config, *, gate_clock: bool = False, late_feedback: bool = False
    ) -> None:
        self.config, self.gate_clock = config, gate_clock
        self._registers, self._sequencer = RegisterFile(config), Sequencer(config)
        self._npu, self._rates, self._calibrator = (
            Npu(config, late_feedback=late_feedback),
            RateTable(config),
            Calibrator(config),
        )
        self._encoder = RleEncoder(pixel_bits=config.pixel_bits, delta=config.delta)
        self._packetiser = Packetiser(pixel_bits=config.pixel_bits, delta=config.delta)
        self._transmitter = Transmitter()
        free_running = {
            "settings": Out(group_layout(config, Access.SETTING)),
            "sending": Out(1),
            "skip": In(1),
            "dropped": In(32),
        }
        super().__init__(
            (free_running if config.chip else {})
            | {
                "front_end": In(front_end_signature(config)),
                "bodies": In(bodies_signature(config)),
                "requests": In(requests_signature(config)),
                "reply": In(REPLY),
                "expose": In(1),
                "pooled": Out(1),
                "capture": In(request()),
                "tx": Out(stream.Signature(8)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._add_clocks(m)
        self._add_control(m)
        self._add_prediction(m)
        self._add_readout(m)
        self._share(m, self._add_modes(m) if self.config.options else None)
        if self.config.chip:
            self._serve_array(m)
        return m

    def _add_clocks(self, m: Module) -> None:
        self._on_npu_clock = self._on_readout_clock = lambda block: block
        if not self.gate_clock:
            return
        npu, packetiser = self._npu, self._packetiser
        ports: tuple[Any, ...] = npu.image, npu.feedback, npu.events, npu.infer
        self._on_npu_clock = gated_domain(m, "npu", Cat(port.valid for port in ports).any(), 7)
        calls = self.capture, self.requests.access, self.requests.calibrate
        ports = *calls, self.reply, packetiser.words, self._transmitter.message, self.tx
        # The rate table takes the longest to come to rest, as it fills itself after reset.
        self._on_readout_clock = gated_domain(m, "readout", Cat(p.valid for p in ports).any(), 31)

    def _serve_array(self, m: Module) -> None:
        sample, front_end = self._sequencer.sample, self.front_end
        m.d.comb += [
            front_end.sample.valid.eq(sample.valid),
            front_end.sample.payload.eq(front_end.scan.payload),
            sample.ready.eq(front_end.sample.ready),
            front_end.resample.eq(self._calibrator.run.valid),
            self.settings.eq(self._registers.settings),
            self.sending.eq(self._packetiser.busy),
            self._registers.statuses.dropped.eq(self.dropped),
        ]

    def _add_control(self, m: Module) -> None:
        m.submodules.registers = registers = self._registers
        m.submodules.sequencer = sequencer = self._sequencer
        requests, settings = self.requests, registers.settings
        connect(m, flipped(self.capture), sequencer.capture)
        connect(m, flipped(requests.access), registers.access)
        connect(m, flipped(requests.loaded), sequencer.loaded)
        connect(m, flipped(requests.fed), sequencer.fed)
        m.d.comb += [
            requests.status.eq(registers.status),
            requests.value.eq(registers.value),
            sequencer.forget.eq(requests.forget),
            sequencer.settings.eq(settings),
            registers.counters.eq(sequencer.counters),
            registers.statuses.has_program.eq(sequencer.has_program),
            self.front_end.sigma.eq(settings.sigma),
            self.front_end.seed.eq(settings.seed),
            self.front_end.frame.eq(settings.frame),
        ]

    def _add_prediction(self, m: Module) -> None:
        """From events to the ROI and θ."""
        sequencer, npu, events = self._sequencer, self._npu, self.front_end.events
        m.submodules.pool = pool = (RowPool if self.config.chip else EventPool)(self.config)
        m.submodules.npu = self._on_npu_clock(npu)
        m.submodules.rates = self._on_readout_clock(rates := self._rates)
        m.submodules.calibrator = self._on_readout_clock(self._calibrator)
        connect(m, flipped(self.bodies.program), npu.image)
        connect(m, flipped(self.requests.calibrate), self._calibrator.run)
        connect(m, pool.cells, npu.events)
        connect(m, sequencer.infer, npu.infer)
        connect(m, sequencer.choose, rates.choose)
        m.d.comb += [
            pool.restart.eq(self.expose),
            pool.events.valid.eq(events.valid),
            pool.events.payload.eq(Mux(sequencer.has_previous, events.payload, 0)),
            sequencer.expose.eq(self.expose),
            self.pooled.eq(pool.done),
            sequencer.events_done.eq(pool.done),
            sequencer.event_total.eq(pool.total),
            sequencer.timed_out.eq(npu.timed_out),
            sequencer.predicted.eq(npu.roi),
            sequencer.chosen.eq(rates.theta),
            rates.index.eq(self._registers.rate_index),
            self._registers.rate.eq(rates.rate),
        ]
        if self.config.chip:
            m.d.comb += events.ready.eq(pool.events.ready)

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
        m.submodules.modes = modes = ModeSwitch(self.config)
        sequencer, requests, front_end = self._sequencer, self.requests, self.front_end
        connect(m, flipped(self.bodies.body), modes.body)
        m.d.comb += [
            modes.run.valid.eq(requests.mode.valid | sequencer.mode.run.valid),
            modes.commanded.eq(requests.mode.valid),
            modes.command.eq(requests.mode.payload),
            modes.length.eq(self.bodies.length),
            modes.settings.eq(self._registers.settings),
            modes.chosen.eq(sequencer.scan.payload),
            modes.source.eq(sequencer.header.payload.source),
            modes.expose.eq(self.expose),
            modes.changes.valid.eq(front_end.events.valid),
            modes.changes.payload.event.eq(front_end.events.payload & sequencer.has_previous),
            modes.changes.payload.rose.eq(front_end.rose),
            requests.mode.ready.eq(modes.run.ready),
            requests.mode_replies.eq(modes.outcome == Outcome.REPLY),
            requests.mode_status.eq(modes.status),
            sequencer.mode.run.ready.eq(modes.run.ready),
            sequencer.mode.outcome.eq(modes.outcome),
            sequencer.mode.wanted.eq(modes.wanted),
            sequencer.mode.samples.eq(modes.samples),
        ]
        if self.config.chip:
            connect(m, modes.sweep, flipped(front_end.sweep))
            connect(m, flipped(front_end.lines), modes.lines)
        return modes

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
        messages, feedback, frame_ends = list[Claim](), list[Claim](), self.capture.ready
        if modes:
            scans.append((modes.run.valid, modes.scan))
            pixels.append((modes.run.valid, modes.pixels))
            messages.append((modes.run.valid & ~packetiser.busy, modes.message))
            feedback.append((modes.feedback.valid, modes.feedback))
            frame_ends |= modes.run.ready & (modes.outcome == Outcome.FRAME)
        share_sink(m, self.front_end.scan, *scans, (OTHERWISE, sequencer.scan))
        share_source(m, self.front_end.pixels, *pixels, (OTHERWISE, self._encoder.pixels))
        share_sink(m, transmitter.message, *messages, (OTHERWISE, packetiser.message))
        share_sink(m, self._npu.feedback, *feedback, (OTHERWISE, self.bodies.feedback))
        entries = (calibrating, calibrator.entries), (OTHERWISE, self._registers.rate_write)
        share_sink(m, self._rates.write, *entries)
        skip = self.skip if self.config.chip else 0
        m.d.comb += self._registers.count_frame.eq(frame_ends | skip)
