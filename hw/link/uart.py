"""A UART: eight data bits, no parity, one stop bit, and no flow control."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import cdc, stream, wiring
from amaranth.lib.wiring import In, Out

from golden.config import require_range


class UartReceiver(wiring.Component):
    """Takes a bit every ``divisor`` clocks from the asynchronous ``line``.

    A byte is offered from its stop bit on, for half a bit at least and until the next one's first
    data bit. The line cannot wait, so a byte not taken by then is dropped. That, or a missing stop
    bit, strobes ``error``. At the least divisor the sender may be 2.7 % slow or 5 % fast.
    """

    def __init__(self, *, divisor: int) -> None:
        require_range("divisor", divisor, 4, 1 << 16)
        self.divisor = divisor
        super().__init__({"line": In(1, init=1), "data": Out(stream.Signature(8)), "error": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        line = Signal(init=1)
        m.submodules.synchroniser = cdc.FFSynchronizer(self.line, line, init=1)
        timer = Signal(range(self.divisor))
        bits = Signal(range(11))  # Still to be sampled, the start and stop bits included.
        m.d.sync += [timer.eq(timer - 1), self.error.eq(0)]
        with m.If(self.data.ready):
            m.d.sync += self.data.valid.eq(0)

        with m.If(bits == 0):
            m.d.sync += timer.eq((self.divisor - 1) // 2 - 1)
            with m.If(~line):
                m.d.sync += bits.eq(10)
        with m.Elif(timer == 0):
            m.d.sync += [timer.eq(self.divisor - 1), bits.eq(bits - 1)]
            with m.If(bits == 10):
                with m.If(line):  # Only a glitch.
                    m.d.sync += bits.eq(0)
            with m.Elif(bits == 1):
                m.d.sync += [self.data.valid.eq(line), self.error.eq(~line)]
            with m.Else():
                m.d.sync += self.data.payload.eq(Cat(self.data.payload[1:], line))
                m.d.sync += [
                    self.data.valid.eq(0),
                    self.error.eq(self.data.valid & ~self.data.ready),
                ]
        return m


class UartTransmitter(wiring.Component):
    """Sends a byte in 10 x ``divisor`` clocks, straight from ``data``, which it takes at the end.

    Bytes follow each other with no gap.
    """

    def __init__(self, *, divisor: int) -> None:
        require_range("divisor", divisor, 2, 1 << 16)
        self.divisor = divisor
        super().__init__({"data": In(stream.Signature(8)), "line": Out(1, init=1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        timer = Signal(range(self.divisor))
        bit = Signal(range(10))
        m.d.comb += self.data.ready.eq((timer == self.divisor - 1) & (bit == 9))
        with m.If(self.data.valid):
            m.d.sync += self.line.eq(Cat(0, self.data.payload, 1).bit_select(bit, 1))
            m.d.sync += timer.eq(timer + 1)
            with m.If(timer == self.divisor - 1):
                m.d.sync += [timer.eq(0), bit.eq(bit + 1)]
            with m.If(self.data.ready):
                m.d.sync += bit.eq(0)
        return m
