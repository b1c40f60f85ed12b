"""From messages to bytes on the wire."""

from typing import Any

from amaranth import Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from golden.link.cobs import FULL_BLOCK
from golden.link.wire import CRC_BYTES
from hw.lib.pipeline import SkidBuffer, delayed
from hw.lib.ram import block_ram
from hw.link.crc import crc32

BYTES = stream.Signature(data.StructLayout({"byte": 8, "last": 1}))
RING_BYTES = 512


class CrcAppender(wiring.Component):
    """Passes a message through, combinationally, and then gives its CRC-32 while ``i`` waits."""

    def __init__(self) -> None:
        super().__init__({"i": In(BYTES), "o": Out(BYTES)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        maker, restart = crc32(m)
        index = Signal(range(CRC_BYTES))
        m.d.comb += [
            maker.data.eq(self.i.payload.byte),
            maker.valid.eq(self.i.valid & self.i.ready),
        ]
        with m.FSM():
            with m.State("MESSAGE"):
                m.d.comb += [self.o.valid.eq(self.i.valid), self.i.ready.eq(self.o.ready)]
                m.d.comb += self.o.payload.byte.eq(self.i.payload.byte)
                with m.If(maker.valid & self.i.payload.last):
                    m.next = "CRC"
            with m.State("CRC"):
                m.d.comb += [self.o.valid.eq(1), self.o.payload.last.eq(index.all())]
                m.d.comb += self.o.payload.byte.eq(maker.crc.word_select(index, 8))
                with m.If(self.o.ready):
                    m.d.sync += index.eq(index + 1)
                    with m.If(index.all()):
                        m.d.comb += restart.eq(1)
                        m.next = "MESSAGE"
        return m


class CobsEncoder(wiring.Component):
    """COBS-codes each message and puts it between two zeros.

    COBS puts a length code in front of each block of non-zero bytes. That code is known only at the
    block's end, so the block waits in a ring buffer, behind a slot that is reserved for the code. A
    byte therefore leaves up to 254 bytes late. The encoder takes a byte per clock, with one idle
    cycle after a full block and three between messages. It stalls when the ring is full.
    """

    def __init__(self) -> None:
        super().__init__({"i": In(BYTES), "o": Out(stream.Signature(8))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        write, read = block_ram(m, "ring", 8, RING_BYTES)
        head = Signal.like(write.addr)
        slot = Signal.like(write.addr)  # Kept for the open block's code byte.
        code = Signal(8, init=1)
        ending = Signal()
        # Registered, so it is a cycle late; the margin covers that and a message's last two bytes.
        room = delayed(m, (head - read.addr)[: len(head)] < RING_BYTES - 8, 1, "room")

        def append(byte: Any) -> None:
            m.d.comb += [write.en.eq(1), write.addr.eq(head), write.data.eq(byte)]
            m.d.sync += head.eq(head + 1)

        def close_block() -> None:
            m.d.comb += [write.en.eq(1), write.addr.eq(slot), write.data.eq(code)]
            m.d.sync += [slot.eq(head), head.eq(head + 1), code.eq(1)]

        with m.FSM():
            with m.State("IDLE"), m.If(self.i.valid & room):
                append(0)
                m.d.sync += [slot.eq(head + 1), head.eq(head + 2)]
                m.next = "BYTES"
            with m.State("BYTES"):
                full = code == FULL_BLOCK + 1
                m.d.comb += self.i.ready.eq(room & ~full & ~ending)
                with m.If(full):
                    close_block()
                with m.Elif(ending):
                    close_block()
                    m.next = "END"
                with m.Elif(self.i.valid & room):
                    m.d.sync += ending.eq(self.i.payload.last)
                    with m.If(self.i.payload.byte == 0):
                        close_block()
                    with m.Else():
                        append(self.i.payload.byte)
                        m.d.sync += code.eq(code + 1)
            with m.State("END"):  # The closing zero goes where a next code byte would have.
                m.d.comb += [write.en.eq(1), write.addr.eq(slot), write.data.eq(0)]
                m.d.sync += [slot.eq(head), ending.eq(0)]
                m.next = "IDLE"

        m.submodules.output = output = SkidBuffer(8)
        wiring.connect(m, output.o, wiring.flipped(self.o))
        waiting = read.addr != slot
        m.d.comb += [read.en.eq(output.i.ready & waiting), output.i.payload.eq(read.data)]
        with m.If(output.i.ready):
            m.d.sync += output.i.valid.eq(waiting)
        with m.If(read.en):
            m.d.sync += read.addr.eq(read.addr + 1)
        return m


class Transmitter(wiring.Component):
    """Frames each message for the wire. It stalls as :class:`CobsEncoder` does, a cycle later."""

    def __init__(self) -> None:
        super().__init__({"message": In(BYTES), "tx": Out(stream.Signature(8))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.buffer = buffer = SkidBuffer(self.message.payload.shape())
        m.submodules.appender = appender = CrcAppender()
        m.submodules.encoder = encoder = CobsEncoder()
        wiring.connect(m, wiring.flipped(self.message), buffer.i)
        wiring.connect(m, buffer.o, appender.i)
        wiring.connect(m, appender.o, encoder.i)
        wiring.connect(m, encoder.o, wiring.flipped(self.tx))
        return m


def closing_zero(m: Module, tx: stream.Interface) -> Value:
    """Whether the byte on offer is the zero that closes a packet."""
    in_packet = Signal()
    with m.If(tx.valid & tx.ready):
        m.d.sync += in_packet.eq(tx.payload.any())
    return in_packet & (tx.payload == 0)
