"""The coded exposure as a mode of the sensor."""

from typing import Any

from amaranth import Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import connect

from golden.config import Config
from golden.link.wire import Kind, Opcode, Status
from golden.modes.coded import formats
from golden.modes.coded.formats import (
    COUNT_BITS,
    LANES,
    MASK_HEADER,
    ROW_HEADER,
    WORD_BITS,
    Source,
    row_words,
)
from hw.lib.pipeline import delayed, stalling
from hw.lib.ram import block_ram
from hw.modes.base import Mode, Outcome, Sender, header_bits, padded
from hw.modes.coded.adcs import Decimator, ExposureLoop
from hw.modes.coded.sequencer import CodeSequencer
from hw.modes.coded.sources import MaskSources


class CodedMode(Mode):
    """The digital logic of a coded-exposure sensor, whose analog pixels the host models.

    The outputs of the comparators and modulators arrive as a command's payload. The CODE lines and
    the filters' results go back in a packet. The link therefore sets the pace, at a byte per clock.
    On a chip, the same blocks would be wired to the pixels.
    """

    def __init__(self, config: Config, line_pixels: int = 0) -> None:
        super().__init__(config, line_pixels)
        self._words = words = row_words(config.width)
        self._sources, self._decimator = MaskSources(config), Decimator(lanes=LANES)
        self._loop = ExposureLoop(words=words * config.height)
        self._sequencer = CodeSequencer(width=config.width, height=config.height)
        self._subexposure = Signal.like(self.settings.subexposures, name="subexposure")
        self._row = Signal(range(config.height), name="row")
        self._word = Signal(range(words), name="word")
        self._opening, self._is_open = Signal(name="opening"), Signal(name="is_open")

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        body = self._replay(m)
        self._join_blocks(m, body)
        sender = Sender(m, self.message, max(4 * self._words, 2 * LANES, MASK_HEADER.itemsize))
        with m.FSM():
            with m.State("IDLE"), m.If(self.run.valid):
                self._dispatch(m)
            self._mask_states(m, sender)
            self._row_states(m, sender, body)
        return m

    def _join_blocks(self, m: Module, body: stream.Interface) -> None:
        sources, loop, sequencer = self._sources, self._loop, self._sequencer
        m.submodules.sources, m.submodules.decimator = sources, self._decimator
        m.submodules.loop = ResetInserter(self._opening)(loop)
        m.submodules.sequencer = ResetInserter(self._opening)(sequencer)
        connect(m, sources.words, loop.i)
        loads = {Opcode.DICTIONARY: sources.dictionary, Opcode.PROGRAM: sources.program}
        for opcode, port in loads.items():
            m.d.comb += port.valid.eq(self.body.valid & (self.command.opcode == opcode))
            m.d.comb += [port.payload[k].eq(self.body.payload[k]) for k in ("offset", "value")]
        m.d.comb += [
            sources.restart.eq(self._opening),
            sources.mask.payload.eq(self.length),
            sources.body.payload.eq(body.payload),
            loop.adaptive.eq(sources.source == Source.ADC2),
            sequencer.words.payload.eq(loop.o.payload),
            self._decimator.bits.payload.eq(body.payload),
        ]
        m.d.sync += [self._opening.eq(0), loop.address.eq(self._row * self._words + self._word)]
        for port in (sources.mask, sequencer.frame):
            with m.If(port.ready & ~self._opening):
                m.d.sync += port.valid.eq(0)
        with m.If(sources.mask.valid):
            m.d.comb += [sources.body.valid.eq(body.valid), body.ready.eq(sources.body.ready)]

    def _dispatch(self, m: Module) -> None:
        """Answers a command at once, or starts on its packet."""
        opcode, sources = self.command.opcode, self._sources
        good = self.command.status == Status.OK
        sound = good & self.length.any() & sources.sound
        exposing = self._sequencer.frame.valid

        def reply(status: Status) -> None:
            m.d.sync += self.status.eq(status)
            self._end(m, Outcome.REPLY)

        with m.If(opcode == Opcode.DICTIONARY):
            m.d.sync += sources.loaded.dictionary.eq(sound)
        with m.If(opcode == Opcode.PROGRAM):
            m.d.sync += sources.loaded.program.eq(good)
        with m.If(~good | (opcode == Opcode.PROGRAM) | (opcode == Opcode.DICTIONARY) & sound):
            reply(Status.OK)
        with m.Elif(opcode == Opcode.DICTIONARY):
            reply(Status.BAD_VALUE)
        with m.Elif(opcode == Opcode.OPEN):
            self._open(m)
            reply(Status.OK)
        with m.Elif(~self._is_open | (exposing != (opcode == Opcode.SUBEXPOSE))):
            reply(Status.OUT_OF_ORDER)
        with m.Elif(opcode == Opcode.CONVERT):
            m.next = "ROW_HEADER"
        with m.Elif(self._loop.adaptive & (self.length != formats.mask_bytes(self.config))):
            reply(Status.BAD_LENGTH)
        with m.Else():
            m.d.sync += sources.mask.valid.eq(1)
            m.next = "MASK_HEADER"

    def _open(self, m: Module) -> None:
        """Begins a frame, which keeps the settings that it began with."""
        settings, sources, frame = self.settings, self._sources, self._sequencer.frame
        m.d.sync += [sources.settings[k].eq(settings[k]) for k, _ in sources.settings.shape()]
        m.d.sync += [
            sources.source.eq(settings.mask_source),
            frame.payload.eq(settings.subexposures),
            frame.valid.eq(1),
            self._subexposure.eq(0),
            self._row.eq(0),
            self._opening.eq(1),
            self._is_open.eq(1),
        ]

    def _mask_states(self, m: Module, sender: Sender) -> None:
        """One subexposure: each row is shifted in and loaded, and its CODE lines are sent."""
        sources, codes, sequencer = self._sources, self._loop.o, self._sequencer
        header = header_bits(MASK_HEADER, Kind.MASK, self, subexposure=self._subexposure)
        with m.State("MASK_HEADER"), m.If(sender.send(header)):
            m.next = "SHIFT"
        with m.State("SHIFT"):
            m.d.comb += sequencer.words.valid.eq(codes.valid)
            m.d.comb += codes.ready.eq(sequencer.words.ready)
            with m.If(codes.valid & codes.ready), m.If(_step(m, self._word, self._words)):
                m.next = "LOAD"
        with m.State("LOAD"), m.If(sequencer.row_load.bit_select(self._row, 1)):
            m.next = "CODE"
        with m.State("CODE"), m.If(sender.send(sequencer.code)):
            m.next = "SHIFT"
            with m.If(_step(m, self._row, self.config.height)):
                m.next = "FAULT"
        with m.State("FAULT"):
            with m.If(sender.send(padded(sources.fault, 8), last=1, when=~sources.mask.valid)):
                m.d.sync += self._subexposure.eq(self._subexposure + 1)
                self._end(m, Outcome.PART)

    def _row_states(self, m: Module, sender: Sender, body: stream.Interface) -> None:
        """One row's readout: for each group of columns both taps, then the exposure counts."""
        codes, counts = self._decimator.codes, self._loop.counts.as_value()
        group, second_tap = Signal(range(WORD_BITS // LANES)), Signal()
        last_group = group.all() & (self._word == self._words - 1)
        of_group = counts.word_select(group, LANES * COUNT_BITS)
        header = header_bits(ROW_HEADER, Kind.ROW, self, row=self._row)
        taps = Cat(padded(code, 16) for code in codes.payload)
        exposures = Cat(padded(of_group.word_select(n, COUNT_BITS), 16) for n in range(LANES))

        with m.State("ROW_HEADER"), m.If(sender.send(header)):
            m.next = "FILTER"
        with m.State("FILTER"):
            m.d.comb += body.ready.eq(~codes.valid)
            m.d.comb += self._decimator.bits.valid.eq(body.valid & body.ready)
            with m.If(codes.valid):
                m.next = "TAP"
        with m.State("TAP"), m.If(sender.send(taps)):
            m.d.sync += second_tap.eq(~second_tap)
            m.next = "FILTER"
            with m.If(second_tap):
                m.next = "COUNTS"
        with m.State("COUNTS"), m.If(sender.send(exposures, last=last_group)):
            m.d.sync += group.eq(group + 1)
            m.next = "FILTER"
            with m.If(group.all()), m.If(_step(m, self._word, self._words)):
                last_row = _step(m, self._row, self.config.height)
                m.d.sync += self._is_open.eq(~last_row)
                self._end(m, Mux(last_row, Outcome.FRAME, Outcome.PART))

    def _end(self, m: Module, outcome: Any) -> None:
        m.d.comb += [self.run.ready.eq(1), self.outcome.eq(outcome)]
        m.next = "IDLE"

    def _replay(self, m: Module) -> stream.Interface:
        """Stores each payload, which cannot be stalled, and replays it during the request."""
        longest = max(lengths[-1] for lengths in formats.bodies(self.config).values())
        body, reader = stream.Signature(8).create(), Module()
        m.submodules.replay = ResetInserter(~self.run.valid)(reader)
        enabled, out = stalling(reader, body)
        write, read = block_ram(m, "body_ram", 8, longest)
        enabled.d.sync += read.addr.eq(read.addr + 1)
        m.d.comb += [
            write.en.eq(self.body.valid),
            write.addr.eq(self.body.payload.offset),
            write.data.eq(self.body.payload.value),
            read.en.eq(out.ready),
            out.valid.eq(delayed(enabled, Cat(1), 1, "started")),
            out.payload.eq(read.data),
        ]
        return body


def _step(m: Module, counter: Signal, period: int) -> Value:
    """Counts on, modulo ``period``. The result is high as it wraps."""
    wraps = counter == period - 1
    m.d.sync += counter.eq(Mux(wraps, 0, counter + 1))
    return wraps


MODE = CodedMode
