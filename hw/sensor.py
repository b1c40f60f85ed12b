"""The top of the sensor."""

from typing import Any

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden.config import Config
from hw.clock_gate import gated
from hw.link.commands import CommandParser
from hw.link.packetiser import Packetiser
from hw.link.receiver import Receiver
from hw.link.registers import RegisterFile
from hw.link.transmitter import Transmitter
from hw.mode_wiring import add_modes
from hw.pipeline import delayed
from hw.pixel_ctrl.event_pool import EventPool
from hw.pixel_ctrl.frame_memory import FrameMemoryFrontEnd
from hw.pixel_ctrl.rate_table import Calibrator, RateTable
from hw.ram import StreamFifo
from hw.rle.encoder import RleEncoder
from hw.sequencer import Sequencer
from hw.systolic.npu import Npu


class Sensor(wiring.Component):
    """Commands in on ``rx``, one packet for each out on ``tx``; see docs/wire-format.md.

    ``rx`` takes a byte per clock (every other clock if compact) within a command, and waits from
    its end until its packet is queued. A stall on ``tx`` holds the sensor where it is once the
    buffers are full; nothing is dropped.

    ``gate_clock`` stops the NPU's clock while it is idle. That changes no output in any cycle, and
    saves power on a chip and time in a simulator.
    """

    def __init__(self, config: Config, *, gate_clock: bool = False) -> None:
        self.config, self.gate_clock = config, gate_clock
        super().__init__({"rx": In(stream.Signature(8)), "tx": Out(stream.Signature(8))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config = self.config
        m.submodules.receiver = receiver = Receiver()
        m.submodules.parser = parser = CommandParser(config)
        m.submodules.registers = registers = RegisterFile(config)
        m.submodules.sequencer = sequencer = Sequencer(config)
        m.submodules.front_end = front_end = FrameMemoryFrontEnd(config)
        m.submodules.pool = pool = EventPool(config)
        npu = Npu(config)
        wake = npu.image.valid | npu.feedback.valid | npu.events.valid | npu.infer.valid
        m.submodules.npu = gated(m, npu, wake) if self.gate_clock else npu
        m.submodules.rates = rates = RateTable(config)
        m.submodules.calibrator = calibrator = Calibrator(config)
        m.submodules.encoder = encoder = RleEncoder(pixel_bits=config.pixel_bits)
        m.submodules.packetiser = packetiser = Packetiser(pixel_bits=config.pixel_bits)
        m.submodules.transmitter = transmitter = Transmitter()

        # Commands and registers
        connect(m, flipped(self.rx), receiver.rx)
        if config.compact:  # Rest after each byte, for the frame RAM's single port.
            with m.If(delayed(m, self.rx.valid & self.rx.ready, 1, "resting")):
                m.d.comb += [receiver.rx.valid.eq(0), self.rx.ready.eq(0)]
        connect(m, receiver.message, parser.message)
        connect(m, parser.command, sequencer.command)
        connect(m, sequencer.access, registers.access)
        connect(m, registers.rate_write, rates.write)
        m.d.comb += [
            sequencer.access_status.eq(registers.status),
            sequencer.access_value.eq(registers.value),
            sequencer.settings.eq(registers.settings),
            registers.counters.eq(sequencer.counters),
            registers.has_program.eq(sequencer.has_program),
            registers.count_frame.eq(sequencer.count_frame),
            rates.index.eq(registers.rate_index),
            registers.rate.eq(rates.rate),
        ]

        # Frame to events
        connect(m, parser.scene, front_end.scene)
        m.d.comb += [
            front_end.expose.eq(parser.expose),
            front_end.sigma.eq(registers.settings.sigma),
            pool.restart.eq(parser.expose),
            pool.events.valid.eq(front_end.events.valid),
            pool.events.payload.eq(front_end.events.payload & sequencer.has_previous),
            sequencer.expose.eq(parser.expose),
            sequencer.events_done.eq(pool.done),
            sequencer.event_total.eq(pool.total),
        ]

        # Events to ROI and θ
        connect(m, parser.image, npu.image)
        connect(m, parser.feedback, npu.feedback)
        connect(m, pool.cells, npu.events)
        connect(m, sequencer.infer, npu.infer)
        connect(m, sequencer.choose, rates.choose)
        m.d.comb += [
            sequencer.timed_out.eq(npu.timed_out),
            sequencer.predicted.eq(npu.roi),
            sequencer.chosen.eq(rates.theta),
        ]

        # ROI to packet
        connect(m, sequencer.scan, front_end.scan)
        connect(m, front_end.pixels, encoder.pixels)
        coded = encoder.words
        if config.output_bytes:
            depth = 8 * config.output_bytes // len(coded.payload.data)
            m.submodules.output = output = StreamFifo(coded.payload.shape(), depth=depth)
            connect(m, coded, output.i)
            coded = output.o
        connect(m, coded, packetiser.words)
        connect(m, sequencer.header, packetiser.header)
        connect(m, sequencer.reply, packetiser.reply)
        connect(m, packetiser.message, transmitter.message)
        connect(m, transmitter.tx, flipped(self.tx))
        words = encoder.words
        m.d.comb += [
            front_end.seed.eq(registers.settings.seed),
            front_end.frame.eq(registers.settings.frame),
            encoder.rice.eq(sequencer.header.payload.rice),
            sequencer.sent.eq(words.valid & words.ready & words.payload.last),
        ]

        # Calibration borrows the front end and the table. The idle encoder is always ready.
        connect(m, sequencer.calibrate, calibrator.run)
        m.d.comb += [
            calibrator.scan.ready.eq(front_end.scan.ready),
            calibrator.pixels.valid.eq(front_end.pixels.valid),
            calibrator.pixels.payload.eq(front_end.pixels.payload),
        ]
        with m.If(calibrator.run.valid):
            m.d.comb += [
                front_end.scan.valid.eq(calibrator.scan.valid),
                front_end.scan.payload.theta.eq(calibrator.scan.payload),
                encoder.pixels.valid.eq(0),
                rates.write.valid.eq(calibrator.entries.valid),
                rates.write.payload.eq(calibrator.entries.payload),
            ]

        if config.options:
            add_modes(m, config, sequencer, parser, front_end, npu, encoder, transmitter)
        return m
