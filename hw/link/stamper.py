"""Says in each frame's packet which frame of the source it was, and when that began."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden.link import wire
from hw.lib.layouts import from_record
from hw.link.transmitter import BYTES


class Stamper(wiring.Component):
    """Passes messages from ``i`` to ``o``, combinationally, and puts a stamp in front of some.

    A message gets a stamp if ``of_frame`` is high and ``hz`` is not 0 while its first byte is
    valid. The message then waits for the stamp's 18 bytes. The stamp holds the cycles from reset to
    the last strobe on ``expose``, counted in the domain ``always_on``. It also holds
    ``source_frame`` and ``hz``, which must be stable while it is sent.
    """

    def __init__(self, *, always_on: str = "sync") -> None:
        self._always_on = always_on
        fields = {"expose": In(1), "of_frame": In(1), "source_frame": In(32), "hz": In(32)}
        super().__init__({"i": In(BYTES), "o": Out(BYTES)} | fields)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        stamp = Signal(from_record(wire.STAMP))
        now, began = Signal.like(stamp.cycles), Signal.like(stamp.cycles, reset_less=True)
        index, in_message, enabled = Signal(range(wire.STAMP.itemsize)), Signal(), Signal()
        m.d[self._always_on] += now.eq(now + 1)
        m.d.sync += enabled.eq(self.hz.any())
        with m.If(self.expose):
            m.d.sync += began.eq(now)
        m.d.comb += [
            stamp.version.eq(wire.STAMP_VERSION),
            stamp.kind.eq(wire.Kind.STAMP),
            stamp.source_frame.eq(self.source_frame),
            stamp.cycles.eq(began),
            stamp.hz.eq(self.hz),
        ]
        with m.If(~in_message & self.of_frame & enabled):
            m.d.comb += self.o.valid.eq(self.i.valid)
            m.d.comb += self.o.payload.byte.eq(stamp.as_value().word_select(index, 8))
            with m.If(self.o.valid & self.o.ready):
                m.d.sync += index.eq(index + 1)
                with m.If(index == wire.STAMP.itemsize - 1):
                    m.d.sync += [index.eq(0), in_message.eq(1)]
        with m.Else():
            connect(m, flipped(self.i), flipped(self.o))
            with m.If(self.o.valid & self.o.ready):
                m.d.sync += in_message.eq(~self.i.payload.last)
        return m
