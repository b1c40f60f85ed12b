"""Holds a UART's output back until the host has room for it."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from golden.link.wire import PACE, PACE_BLOCK, PACE_BLOCKS, Pace


class Pacer(wiring.Component):
    """Removes the host's grants from ``rx``, and lets only the granted bytes through on ``tx``.

    A serial port loses what the host does not read in time. With pacing, no stall of the host can
    overrun its buffer. docs/wire-format.md gives the bytes.

    Both streams pass combinationally. Grants and spare zeros are taken even while ``commands`` is
    stalled. After reset, pacing is off.
    """

    def __init__(self) -> None:
        octets = stream.Signature(8)
        inner = {"commands": Out(octets), "packets": In(octets)}
        super().__init__({"rx": In(octets), "tx": Out(octets)} | inner)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        rx, byte = self.rx, self.rx.payload
        between, escaped, paced = Signal(), Signal(), Signal()
        ours = escaped | between & byte.matches(0, PACE)
        m.d.comb += [self.commands.valid.eq(rx.valid & ~ours), self.commands.payload.eq(byte)]
        m.d.comb += rx.ready.eq(ours | self.commands.ready)
        with m.If(rx.valid & rx.ready):
            m.d.sync += [
                between.eq(ours | (byte == 0)),
                escaped.eq(between & ~escaped & (byte == PACE)),
            ]

        blocks, used = Signal(range(PACE_BLOCKS + 1)), Signal(range(PACE_BLOCK))
        allowed = ~paced | blocks.any()
        m.d.comb += [
            self.tx.valid.eq(self.packets.valid & allowed),
            self.tx.payload.eq(self.packets.payload),
        ]
        m.d.comb += self.packets.ready.eq(self.tx.ready & allowed)
        sent, told = self.tx.valid & self.tx.ready, rx.valid & escaped
        granted = told & (byte == Pace.GRANT) & (blocks != PACE_BLOCKS)
        m.d.sync += [used.eq(used + sent), blocks.eq(blocks + granted - (sent & used.all()))]
        with m.If(told & (byte == Pace.START)):
            m.d.sync += [paced.eq(1), blocks.eq(PACE_BLOCKS), used.eq(0)]
        with m.If(told & (byte == Pace.STOP)):
            m.d.sync += paced.eq(0)
        return m
