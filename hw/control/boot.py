"""Plays commands from a ROM into a control port, in place of a host."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from hw.lib.pipeline import delayed


class BootRom(wiring.Component):
    """After reset it sends ``commands`` on ``o``, at a byte a clock, with ``booting`` high.

    ``i`` waits until then, and afterwards passes to ``o`` combinationally.
    """

    def __init__(self, commands: bytes) -> None:
        if not commands:
            raise ValueError("a boot ROM needs commands")
        self.commands, octets = commands, stream.Signature(8)
        super().__init__({"i": In(octets), "o": Out(octets), "booting": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, size = Module(), len(self.commands)
        m.submodules.rom = rom = memory.Memory(shape=8, depth=size + 1, init=self.commands)
        read, sent = rom.read_port(), Signal(range(size + 1))
        m.d.comb += [self.booting.eq(sent != size), read.addr.eq(sent)]
        has_read = delayed(m, self.booting, 1, "has_read")
        with m.If(self.booting):
            m.d.comb += [self.o.valid.eq(has_read), self.o.payload.eq(read.data)]
            m.d.comb += read.addr.eq(Mux(self.o.valid & self.o.ready, sent + 1, sent))
            m.d.sync += sent.eq(read.addr)
        with m.Else():
            connect(m, flipped(self.i), flipped(self.o))
        return m
