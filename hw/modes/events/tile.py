"""A tile of event pixels on the token rings."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from golden.config import require_range
from hw.modes.events.rings import TokenRings, bank_members


class EventTile(wiring.Component):
    """Each ``group`` of neighbours in a row shares a server, whose address is the event's x.

    A pixel holds its bit of ``changed``, with ``rose``, until ``accepted``; pixel (x, y) is bit
    y * width + x. The group then keeps its events until they are sent, with each pixel's
    ``intensity`` or, with ``send_time``, the ``time`` of that cycle. So a pixel waits, and no
    event is lost. A strobe of ``scan`` has every group send once, with or without an event.

    With ``time_only`` a group sends one time for all its pixels, and the tile has no ``intensity``,
    ``send_time`` or ``scan``.
    """

    def __init__(
        self,
        *,
        width: int,
        height: int,
        value_bits: int = 10,
        group: int = 1,
        banks: int = 1,
        time_only: bool = False,
    ) -> None:
        require_range("group", group, 1, 32)
        require_range("value_bits", value_bits, 1, 32 if time_only else 16)
        if width % group:
            raise ValueError(f"width must be a multiple of group ({group}), not {width}")
        values = data.ArrayLayout(value_bits, 1 if time_only else group)
        self.layout = data.StructLayout({"events": group, "rose": group, "values": values})
        channels = bank_members(width // group, height, self.layout, banks)
        self.group, self._channels, pixels = group, list(channels), width * height
        self._sizes = {"columns": width // group, "rows": height, "banks": banks}
        self.time_only = time_only
        members = {
            "changed": In(pixels),
            "rose": In(pixels),
            "accepted": Out(pixels),
            "intensity": In(data.ArrayLayout(value_bits, pixels)),
            "time": In(value_bits),
            "send_time": In(1),
            "scan": In(1),
        }
        for name in ("intensity", "send_time", "scan") if time_only else ():
            del members[name]
        super().__init__(members | channels)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.rings = rings = TokenRings(**self._sizes, data_bits=self.layout.size)
        for name in self._channels:
            inner, outer = getattr(rings, name), getattr(self, name)
            m.d.comb += [outer.valid.eq(inner.valid), inner.ready.eq(outer.ready)]
            m.d.comb += outer.payload.eq(inner.payload)
        for index, (pending, taken) in enumerate(zip(rings.requests, rings.taken, strict=True)):
            mine = slice(index * self.group, (index + 1) * self.group)
            held = Signal(self.layout, name=f"held_{index}")
            changed, scanned, values = self.changed[mine], Const(0), [self.time]
            m.d.comb += rings.data[index].eq(held)
            if not self.time_only:
                scan_pending = Signal(name=f"scan_pending_{index}")
                scanned = self.scan | scan_pending
                m.d.sync += scan_pending.eq(scanned & pending)
                values = [Mux(self.send_time, self.time, value) for value in self.intensity[mine]]
            with m.If(pending):
                m.d.sync += pending.eq(~taken)
            with m.Elif(changed.any() | scanned):
                m.d.comb += self.accepted[mine].eq(changed)
                m.d.sync += [pending.eq(1), held.events.eq(changed)]
                m.d.sync += held.rose.eq(changed & self.rose[mine])
                m.d.sync += held.values.eq(Cat(values))
        return m
