"""The coded exposure as a mode of the sensor."""

from typing import Any

from amaranth import Cat, Module, ResetInserter, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import connect

from golden.coded import formats
from golden.coded.formats import LANES, MASK_HEADER, ROW_HEADER, WORD_BITS, Source, row_words
from golden.config import Config
from golden.wire import Kind, Opcode, Status
from hw.coded.adcs import Decimator, ExposureLoop
from hw.coded.sequencer import CodeSequencer
from hw.coded.sources import MaskSources
from hw.mode import Outcome, Sender, command_members, header_bits, mode_members, padded
from hw.pipeline import delayed, stalling
from hw.ram import block_ram


class CodedMode(wiring.Component):
    """Puts the analog pixels at the other end of the link, where the host models them.

    What the comparators and the modulators say arrives as a command's body, and what the CODE
    lines and the filters hold goes back as its packet. So the link sets the pace here, at a byte
    per clock; on a chip the same blocks would be wired to the pixels.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        super().__init__(mode_members(config, scans=False) | command_members(config))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, opcode = self.config, self.command.opcode
        words, opening = row_words(config.width), Signal()
        sources, decimator = MaskSources(config), Decimator(lanes=LANES)
        loop = ExposureLoop(words=words * config.height)
        sequencer = CodeSequencer(width=config.width, height=config.height)
        m.submodules.sources, m.submodules.decimator = sources, decimator
        m.submodules.loop, m.submodules.sequencer = map(ResetInserter(opening), (loop, sequencer))
        body = self._replay(m)
        connect(m, sources.words, loop.i)
        for port, code in (
            (sources.dictionary, Opcode.DICTIONARY),
            (sources.program, Opcode.PROGRAM),
        ):
            m.d.comb += port.valid.eq(self.body.valid & (opcode == code))
            m.d.comb += [port.payload[k].eq(self.body.payload[k]) for k in ("offset", "value")]

        sender = Sender(m, self.message, max(4 * words, 2 * LANES, MASK_HEADER.itemsize))
        subexposure = Signal.like(self.settings.subexposures)
        row = Signal(range(config.height))
        word = Signal(range(words))
        group = Signal(range(WORD_BITS // LANES))
        second_tap, is_open = Signal(), Signal()
        last_word, last_row = word == words - 1, row == config.height - 1
        m.d.comb += [
            sources.restart.eq(opening),
            sources.mask.payload.eq(self.length),
            sources.body.payload.eq(body.payload),
            loop.adaptive.eq(sources.source == Source.ADC2),
            sequencer.words.payload.eq(loop.o.payload),
            decimator.bits.payload.eq(body.payload),
        ]
        m.d.sync += [opening.eq(0), loop.address.eq(row * words + word)]
        for call in (sources.mask, sequencer.frame):
            with m.If(call.ready & ~opening):
                m.d.sync += call.valid.eq(0)
        with m.If(sources.mask.valid):
            m.d.comb += [sources.body.valid.eq(body.valid), body.ready.eq(sources.body.ready)]

        def end(outcome: Any) -> None:
            m.d.comb += [self.run.ready.eq(1), self.outcome.eq(outcome)]
            m.next = "IDLE"

        def reply(status: Status) -> None:
            m.d.sync += self.status.eq(status)
            end(Outcome.REPLY)

        def step(counter: Any, last: Any) -> None:
            m.d.sync += counter.eq(counter + 1)
            with m.If(last):
                m.d.sync += counter.eq(0)

        def send_lanes(values: Any, **options: Any) -> Any:
            return sender.send(Cat(padded(value, 16) for value in values), **options)

        with m.FSM():
            with m.State("IDLE"), m.If(self.run.valid):
                good = self.command.status == Status.OK
                sound = good & self.length.any() & sources.sound
                with m.If(opcode == Opcode.DICTIONARY):
                    m.d.sync += sources.loaded.dictionary.eq(sound)
                with m.If(opcode == Opcode.PROGRAM):
                    m.d.sync += sources.loaded.program.eq(good)
                with m.If(
                    ~good | (opcode == Opcode.PROGRAM) | (opcode == Opcode.DICTIONARY) & sound
                ):
                    reply(Status.OK)
                with m.Elif(opcode == Opcode.DICTIONARY):
                    reply(Status.BAD_VALUE)
                with m.Elif(opcode == Opcode.OPEN):
                    m.d.sync += [
                        sources.settings[k].eq(self.settings[k])
                        for k, _ in sources.settings.shape()
                    ]
                    m.d.sync += [
                        sources.source.eq(self.settings.mask_source),
                        subexposure.eq(0),
                        row.eq(0),
                    ]
                    m.d.sync += [
                        sequencer.frame.payload.eq(self.settings.subexposures),
                        sequencer.frame.valid.eq(1),
                    ]
                    m.d.sync += [opening.eq(1), is_open.eq(1)]
                    reply(Status.OK)
                with m.Elif(~is_open | (sequencer.frame.valid != (opcode == Opcode.SUBEXPOSE))):
                    reply(Status.OUT_OF_ORDER)
                with m.Elif(opcode == Opcode.CONVERT):
                    m.next = "ROW_HEADER"
                with m.Elif(loop.adaptive & (self.length != formats.mask_bytes(config))):
                    reply(Status.BAD_LENGTH)
                with m.Else():
                    m.d.sync += sources.mask.valid.eq(1)
                    m.next = "MASK_HEADER"

            with m.State("MASK_HEADER"):
                with m.If(
                    sender.send(header_bits(MASK_HEADER, Kind.MASK, self, subexposure=subexposure))
                ):
                    m.next = "SHIFT"
            with m.State("SHIFT"):
                m.d.comb += [
                    sequencer.words.valid.eq(loop.o.valid),
                    loop.o.ready.eq(sequencer.words.ready),
                ]
                with m.If(loop.o.valid & loop.o.ready):
                    step(word, last_word)
                    with m.If(last_word):
                        m.next = "LOAD"
            with m.State("LOAD"), m.If(sequencer.row_load.bit_select(row, 1)):
                m.next = "CODE"
            with m.State("CODE"), m.If(sender.send(sequencer.code)):
                step(row, last_row)
                m.next = "SHIFT"
                with m.If(last_row):
                    m.next = "FAULT"
            with m.State("FAULT"):
                with m.If(sender.send(padded(sources.fault, 8), last=1, when=~sources.mask.valid)):
                    m.d.sync += subexposure.eq(subexposure + 1)
                    end(Outcome.PART)

            with (
                m.State("ROW_HEADER"),
                m.If(sender.send(header_bits(ROW_HEADER, Kind.ROW, self, row=row))),
            ):
                m.next = "FILTER"
            with m.State("FILTER"):
                m.d.comb += body.ready.eq(~decimator.codes.valid)
                m.d.comb += decimator.bits.valid.eq(body.valid & body.ready)
                with m.If(decimator.codes.valid):
                    m.next = "TAP"
            with m.State("TAP"), m.If(send_lanes(decimator.codes.payload)):
                m.d.sync += second_tap.eq(~second_tap)
                m.next = "FILTER"
                with m.If(second_tap):
                    m.next = "COUNTS"
            with m.State("COUNTS"):
                counts = loop.counts.as_value().word_select(group, LANES * formats.COUNT_BITS)
                lanes = (counts.word_select(n, formats.COUNT_BITS) for n in range(LANES))
                with m.If(send_lanes(lanes, last=group.all() & last_word)):
                    m.d.sync += group.eq(group + 1)
                    m.next = "FILTER"
                    with m.If(group.all()):
                        step(word, last_word)
                    with m.If(group.all() & last_word):
                        step(row, last_row)
                        m.d.sync += is_open.eq(~last_row)
                        end(last_row * Outcome.FRAME)
        return m

    def _replay(self, m: Module) -> Any:
        """Keeps each body, which cannot be stalled, and gives it again during the call."""
        longest = max(lengths[-1] for lengths in formats.bodies(self.config).values())
        body, reader = stream.Signature(8).create(), Module()
        m.submodules.replay = ResetInserter(~self.run.valid)(reader)
        paced, out = stalling(reader, body)
        write, read = block_ram(m, "body_ram", 8, longest)
        paced.d.sync += read.addr.eq(read.addr + 1)
        m.d.comb += [
            write.en.eq(self.body.valid),
            write.addr.eq(self.body.payload.offset),
            write.data.eq(self.body.payload.value),
            read.en.eq(out.ready),
            out.valid.eq(delayed(paced, Cat(1), 1, "started")),
            out.payload.eq(read.data),
        ]
        return body
