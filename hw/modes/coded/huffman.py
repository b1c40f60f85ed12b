"""The Huffman decompressor, for arbitrary masks that the host supplies."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from golden.config import require_range
from golden.modes.coded.formats import LONGEST_CODE, Fault
from hw.lib.layouts import request, valid_only
from hw.lib.pipeline import delayed, stalling
from hw.lib.ram import block_ram

ENTRY = data.StructLayout({"offset": range(LONGEST_CODE + 256), "value": 8})


class HuffmanDecoder(wiring.Component):
    """Decodes the canonical codes of `golden.modes.coded.huffman` at a bit per clock.

    ``dictionary`` is loaded a byte at a time, between requests. A cycle later, ``sound`` says
    whether the bytes so far form a valid dictionary.

    A request on ``mask`` gives the number of bytes to read from ``coded``. The decoder always reads
    exactly that many, and always gives ``length`` bytes on ``plain``. After a fault, those bytes
    are zeros. ``fault`` is valid from the end of the request. A stall on either stream pauses it.
    """

    def __init__(self, *, length: int) -> None:
        require_range("length", length, 1, 1 << 20)
        self.length = length
        super().__init__(
            {
                "dictionary": In(valid_only(ENTRY)),
                "sound": Out(1),
                "mask": In(request(range(length * LONGEST_CODE // 8 + 1))),
                "fault": Out(Fault),
                "coded": In(stream.Signature(8)),
                "plain": Out(stream.Signature(8)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        enabled, out = stalling(m, self.plain)
        write, read = block_ram(m, "symbols", 8, 256)
        counts = Array(Signal(8, name=f"count_{n + 1}") for n in range(LONGEST_CODE))
        self._load(m, counts, write)

        coded_left = Signal.like(self.mask.payload)
        plain_left = Signal(range(self.length + 1))
        bit = Signal(3)
        # `code` is this code's rank among those of its length or longer. `shorter` is how many
        # codes are shorter, so the two add up to its index in the table.
        size, code, shorter = Signal(range(LONGEST_CODE)), Signal(LONGEST_CODE), Signal(8)
        gives, found, ends = Signal(), Signal(), Signal()
        longer = Cat(self.coded.payload.bit_select(bit, 1), code)
        m.d.comb += [
            read.en.eq(out.ready),
            read.addr.eq(shorter + longer),
            out.valid.eq(delayed(enabled, gives, 1, "given")),
            out.payload.eq(Mux(delayed(enabled, found, 1, "was_found"), read.data, 0)),
            self.coded.ready.eq(ends & out.ready),
        ]
        enabled.d.sync += [
            plain_left.eq(plain_left - gives),
            coded_left.eq(coded_left - (ends & self.coded.valid)),
        ]

        def afresh() -> None:
            enabled.d.sync += [size.eq(0), code.eq(0), shorter.eq(0)]

        def stop(fault: Fault) -> None:
            enabled.d.sync += self.fault.eq(fault)
            enabled.next = "FINISH"

        with enabled.FSM():
            with enabled.State("IDLE"), enabled.If(self.mask.valid):
                enabled.d.sync += [
                    coded_left.eq(self.mask.payload),
                    plain_left.eq(self.length),
                    bit.eq(0),
                ]
                afresh()
                enabled.next = "DECODE"
            with enabled.State("DECODE"):
                with enabled.If(plain_left == 0):
                    with enabled.If(coded_left > bit.any()):
                        stop(Fault.EXCESS)
                    with enabled.Else():
                        stop(Fault.NONE)
                with enabled.Elif(coded_left == 0):
                    stop(Fault.CUT)
                with enabled.Elif(self.coded.valid):
                    enabled.d.comb += ends.eq(bit.all())
                    enabled.d.sync += [bit.eq(bit + 1), size.eq(size + 1)]
                    enabled.d.sync += [
                        code.eq(longer - counts[size]),
                        shorter.eq(shorter + counts[size]),
                    ]
                    with enabled.If(longer < counts[size]):
                        enabled.d.comb += [gives.eq(1), found.eq(1)]
                        afresh()
                    with enabled.Elif(size.all()):
                        stop(Fault.BAD_CODE)
            with enabled.State("FINISH"):
                enabled.d.comb += [gives.eq(plain_left.any()), ends.eq(coded_left.any())]
                with enabled.If(~gives & ~ends):
                    enabled.d.comb += self.mask.ready.eq(out.ready)
                    enabled.next = "IDLE"
        return m

    def _load(self, m: Module, counts: Any, write: Any) -> None:
        """Kraft's inequality is checked on the way: ``room`` is the codes left at each length."""
        offset, value = self.dictionary.payload.offset, self.dictionary.payload.value
        room, owed = Signal(LONGEST_CODE + 1), Signal(range(255 * LONGEST_CODE + 1))
        crowded = Signal()
        first = offset == 0
        left = (Mux(first, 1, room) << 1) - value
        m.d.comb += [write.addr.eq(offset - LONGEST_CODE), write.data.eq(value)]
        with m.If(self.dictionary.valid):
            with m.If(offset < LONGEST_CODE):
                m.d.sync += [counts[offset[:4]].eq(value), owed.eq(Mux(first, 0, owed) + value)]
                m.d.sync += [
                    room.eq(left),
                    crowded.eq(crowded & ~first | left[-1]),
                    self.sound.eq(0),
                ]
            with m.Else():
                m.d.comb += write.en.eq(1)
                m.d.sync += [owed.eq(owed - 1), self.sound.eq((owed == 1) & ~crowded)]
