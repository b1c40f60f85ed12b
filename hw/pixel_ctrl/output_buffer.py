"""The parallel-in, serial-out buffer at the edge of the array."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from golden.config import MAX_SIDE, require_range
from hw.lib.clock_gate import gated_domain


class OutputBuffer(wiring.Component):
    """Takes a whole line at once and gives its entries ``first`` to ``last``, one per clock.

    The first entry leaves a cycle after the line is taken. The next line is taken as the last entry
    leaves, so there is no gap. A multiplexer picks the entries, because shifting would spend
    ``first`` idle cycles on every line. If a line comes with its ``last`` flag set, its final entry
    has it too.

    With ``gate_clock``, the line's flip-flops are clocked only as a line is taken, or with
    ``test_enable``.
    """

    def __init__(self, *, entries: int, bits: int, gate_clock: bool = False) -> None:
        require_range("entries", entries, 2, MAX_SIDE)
        require_range("bits", bits, 1, 32)
        self.gate_clock = gate_clock
        line = data.StructLayout({"entries": data.ArrayLayout(bits, entries), "last": 1})
        super().__init__(
            {
                "first": In(range(entries)),
                "last": In(range(entries)),
                "lines": In(stream.Signature(line)),
                "serial": Out(stream.Signature(data.StructLayout({"entry": bits, "last": 1}))),
            }
            | ({"test_enable": In(1)} if gate_clock else {})
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        held = Signal.like(self.lines.payload, reset_less=True)
        index = Signal.like(self.first)
        at_end = index == self.last
        with m.Switch(index):
            for position, entry in enumerate(held.entries):
                with m.Case(position):
                    m.d.comb += self.serial.payload.entry.eq(entry)
        m.d.comb += [
            self.serial.payload.last.eq(held.last & at_end),
            self.lines.ready.eq(~self.serial.valid | self.serial.ready & at_end),
        ]
        taken = self.lines.valid & self.lines.ready
        if self.gate_clock:
            gated_domain(m, "line", taken | self.test_enable)
        with m.If(taken):
            m.d["line" if self.gate_clock else "sync"] += held.eq(self.lines.payload)
        with m.If(self.lines.ready):
            m.d.sync += [self.serial.valid.eq(self.lines.valid), index.eq(self.first)]
        with m.Elif(self.serial.ready):
            m.d.sync += index.eq(index + 1)
        return m
