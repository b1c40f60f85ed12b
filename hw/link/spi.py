"""An SPI target, whose shift registers run on the host's clock."""

from typing import Any

from amaranth import Cat, ClockDomain, Module, Mux, Signal
from amaranth.lib import cdc, stream, wiring
from amaranth.lib.wiring import In, Out

SPI = wiring.Signature({"sclk": In(1), "cs_n": In(1), "mosi": In(1), "miso": Out(1)})


class SpiTarget(wiring.Component):
    """Mode 0, highest bit first. ``sclk`` may stop at any time, and may reach half of our clock.

    Each byte appears on ``rx`` within four cycles of its last edge. SPI cannot wait, so the new
    byte is lost if the previous one has not been taken. A byte from ``tx`` goes out two bytes
    later, and zeros go out while there is none. A rise of ``cs_n`` discards a partial byte.

    Only a toggle is synchronised between the clocks. Each side's byte is stable while the other
    side reads it. ``sclk`` need not run in reset, so its side has an asynchronous reset, ``arst``.
    The toggle is received in the domain ``always_on``, and ``tx.ready`` then strobes.
    """

    def __init__(self, *, always_on: str = "sync") -> None:
        self._always_on, byte = always_on, stream.Signature(8)
        super().__init__({"spi": Out(SPI), "arst": In(1), "rx": Out(byte), "tx": In(byte)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        spi = self.spi
        m.domains.rising = rising = ClockDomain(async_reset=True, local=True)
        m.domains.falling = falling = ClockDomain(clk_edge="neg", async_reset=True, local=True)
        m.domains.bytewise = bytewise = ClockDomain(async_reset=True, local=True)
        m.d.comb += [domain.clk.eq(spi.sclk) for domain in (rising, falling, bytewise)]
        m.d.comb += [domain.rst.eq(spi.cs_n | self.arst) for domain in (rising, falling)]
        m.d.comb += bytewise.rst.eq(self.arst)

        bit = Signal(3)
        shifted = Signal(7)
        arrived = Signal(8)
        toggle = Signal()
        offered = Signal(8)
        leaving = Signal(8)
        begun = Signal()
        later_bit = Signal()
        m.d.rising += [bit.eq(bit + 1), shifted.eq(Cat(spi.mosi, shifted))]
        with m.If(bit.all()):
            m.d.bytewise += [
                arrived.eq(Cat(spi.mosi, shifted)),
                leaving.eq(offered),
                toggle.eq(~toggle),
            ]
        m.d.falling += [begun.eq(1), later_bit.eq(leaving.bit_select(~bit, 1))]

        m.d.comb += spi.miso.eq(Mux(begun, later_bit, leaving[-1]))

        seen, before, on = Signal(), Signal(), self._always_on
        m.submodules.toggle = cdc.FFSynchronizer(toggle, seen, o_domain=on, reset_less=False)
        m.d[on] += before.eq(seen)
        exchanged = seen != before
        m.d.comb += self.tx.ready.eq(exchanged)
        with m.If(self.rx.ready):
            m.d.sync += self.rx.valid.eq(0)
        with m.If(exchanged):
            m.d.sync += offered.eq(Mux(self.tx.valid, self.tx.payload, 0))
            with m.If(~self.rx.valid | self.rx.ready):
                m.d.sync += [self.rx.valid.eq(1), self.rx.payload.eq(arrived)]
        return m
