"""Registers between stages."""

from typing import Any

from amaranth import EnableInserter, Module, Mux, Signal, Value
from amaranth.hdl import ShapeLike
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out


def delay_line(m: Module, value: Any, cycles: int, name: str, *, reset: bool = True) -> list[Any]:
    """``value`` as it was 0, 1, ... ``cycles`` cycles ago. Plain data needs no ``reset``."""
    taps = [value]
    for age in range(1, cycles + 1):
        taps.append(Signal(value.shape(), name=f"{name}_{age}", reset_less=not reset))
        m.d.sync += taps[-1].eq(taps[-2])
    return taps


def delayed(m: Module, value: Any, cycles: int, name: str, *, reset: bool = True) -> Any:
    return delay_line(m, value, cycles, name, reset=reset)[-1]


def registered(m: Module, value: Any, name: str) -> Any:
    """``value`` through one pipeline register."""
    return delayed(m, value, 1, name, reset=False)


def registered_product(m: Module, platform: Any, a: Value, b: Value, product: Signal) -> Signal:
    """``a * b`` through one register, which a platform may have inside its multiplier."""
    if hasattr(platform, "get_registered_product"):
        m.submodules += platform.get_registered_product(a, b, product)
    else:
        m.d.sync += product.eq(a * b)
    return product


class SkidBuffer(wiring.Component):
    """Registers a stream in both directions, so that no path runs through it.

    Latency is one cycle, at a transfer per clock. After a stall it takes one more transfer.
    """

    def __init__(self, payload: ShapeLike) -> None:
        super().__init__({"i": In(stream.Signature(payload)), "o": Out(stream.Signature(payload))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        spare = Signal.like(self.i.payload, reset_less=True)
        full = Signal()
        m.d.comb += self.i.ready.eq(~full)
        with m.If(~full):
            m.d.sync += spare.eq(self.i.payload)
        with m.If(self.o.valid & ~self.o.ready):
            m.d.sync += full.eq(full | self.i.valid)
        with m.Else():
            m.d.sync += [self.o.valid.eq(full | self.i.valid), full.eq(0)]
            with m.If(full):
                m.d.sync += self.o.payload.eq(spare)
            with m.Elif(self.i.valid):
                m.d.sync += self.o.payload.eq(self.i.payload)
        return m


def every_other_clock(m: Module, source: stream.Interface) -> stream.Interface:
    """The same transfers, with an idle cycle after each."""
    spaced = stream.Signature(source.payload.shape()).create()
    resting = delayed(m, spaced.valid & spaced.ready, 1, "resting")
    m.d.comb += [spaced.valid.eq(source.valid & ~resting), source.ready.eq(spaced.ready & ~resting)]
    m.d.comb += spaced.payload.eq(source.payload)
    return spaced


def stalling(m: Module, sink: stream.Interface) -> tuple[Module, stream.Interface]:
    """Returns a module whose clock enable is low while ``sink`` stalls, and its output stream.

    That stream's ``ready`` is a register, which says whether the module advances in this cycle.
    """
    m.submodules.output = output = SkidBuffer(sink.payload.shape())
    wiring.connect(m, output.o, wiring.flipped(sink))
    m.submodules.pipeline = EnableInserter(output.i.ready)(enabled := Module())
    return enabled, output.i


def raster(m: Module, width: int, height: int, step: Any) -> tuple[Any, Any]:
    """Counters for the column and the row of a raster scan, which wrap at the picture's end."""
    x, y = Signal(range(width), name="x"), Signal(range(height), name="y")
    with m.If(step):
        m.d.sync += x.eq(x + 1)
        with m.If(x == width - 1):
            m.d.sync += [x.eq(0), y.eq(Mux(y == height - 1, 0, y + 1))]
    return x, y
