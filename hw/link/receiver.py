"""From bytes on the wire to checked messages."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from golden.link.cobs import FULL_BLOCK
from golden.link.wire import CRC_BYTES
from hw.link.crc import crc32

MESSAGE = data.StructLayout({"byte": 8, "end": 1, "intact": 1})
"""A message's bytes, then one transfer with ``end`` and no byte, which says if it was intact."""


class Deframer(wiring.Component):
    """Undoes the COBS framing, and checks and removes the CRC-32.

    It takes a byte per clock and stores no message: a byte leaves once four more have shown that
    it is not part of the CRC. A stall on ``message`` stalls ``rx``. Every zero byte puts it back
    in step, and zeros between messages are ignored.
    """

    def __init__(self) -> None:
        super().__init__({"rx": In(stream.Signature(8)), "message": Out(stream.Signature(MESSAGE))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        checker, restart = crc32(m)
        byte, out = self.rx.payload, self.message.payload
        started = Signal()
        zero_owed = Signal()
        block_left = Signal(8)
        held = Signal(8 * CRC_BYTES, reset_less=True)
        held_valid = Signal(CRC_BYTES + 1)

        m.d.comb += self.rx.ready.eq(~self.message.valid | self.message.ready)
        m.d.comb += checker.data.eq(Mux(block_left.any(), byte, 0))
        with m.If(self.message.ready):
            m.d.sync += self.message.valid.eq(0)

        with m.If(self.rx.valid & self.rx.ready):
            m.d.sync += started.eq(byte.any())
            with m.If(byte == 0):
                m.d.comb += restart.eq(1)
                m.d.sync += [block_left.eq(0), zero_owed.eq(0), held_valid.eq(0)]
                m.d.sync += [self.message.valid.eq(started), out.byte.eq(0), out.end.eq(1)]
                m.d.sync += out.intact.eq(
                    checker.match_detected & held_valid[-1] & ~block_left.any()
                )
            with m.Elif(block_left.any()):
                m.d.comb += checker.valid.eq(1)
                m.d.sync += block_left.eq(block_left - 1)
            with m.Else():  # A code byte: it stands for the zero that ended the block before.
                m.d.comb += checker.valid.eq(zero_owed)
                m.d.sync += [block_left.eq(byte - 1), zero_owed.eq(byte <= FULL_BLOCK)]

        with m.If(checker.valid):
            m.d.sync += [held.eq(Cat(held[8:], checker.data)), held_valid.eq(Cat(1, held_valid))]
            m.d.sync += self.message.valid.eq(held_valid[CRC_BYTES - 1])
            m.d.sync += [out.byte.eq(held[:8]), out.end.eq(0), out.intact.eq(0)]
        return m
