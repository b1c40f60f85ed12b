"""A tile of event pixels on the token rings."""

from typing import Any

from amaranth import Module, Mux, Signal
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
    """

    def __init__(
        self, *, width: int, height: int, value_bits: int = 10, group: int = 1, banks: int = 1
    ) -> None:
        require_range("group", group, 1, 32)
        require_range("value_bits", value_bits, 1, 16)
        if width % group:
            raise ValueError(f"width must be a multiple of group ({group}), not {width}")
        values = data.ArrayLayout(value_bits, group)
        self.layout = data.StructLayout({"events": group, "rose": group, "values": values})
        channels = bank_members(width // group, height, self.layout, banks)
        self.group, self._channels, pixels = group, list(channels), width * height
        self._sizes = {"columns": width // group, "rows": height, "banks": banks}
        super().__init__(
            {
                "changed": In(pixels),
                "rose": In(pixels),
                "accepted": Out(pixels),
                "intensity": In(data.ArrayLayout(value_bits, pixels)),
                "time": In(value_bits),
                "send_time": In(1),
                "scan": In(1),
            }
            | channels
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.rings = rings = TokenRings(**self._sizes, data_bits=self.layout.size)
        for name in self._channels:
            inner, outer = getattr(rings, name), getattr(self, name)
            m.d.comb += [outer.valid.eq(inner.valid), inner.ready.eq(outer.ready)]
            m.d.comb += outer.payload.eq(inner.payload)
        for index, (pending, taken) in enumerate(zip(rings.requests, rings.taken, strict=True)):
            mine = slice(index * self.group, (index + 1) * self.group)
            held, owed = Signal(self.layout, name=f"held_{index}"), Signal(name=f"owed_{index}")
            changed, scanned = self.changed[mine], self.scan | owed
            m.d.comb += rings.data[index].eq(held)
            m.d.sync += owed.eq(scanned & pending)
            with m.If(pending):
                m.d.sync += pending.eq(~taken)
            with m.Elif(changed.any() | scanned):
                m.d.comb += self.accepted[mine].eq(changed)
                m.d.sync += [pending.eq(1), held.events.eq(changed)]
                m.d.sync += held.rose.eq(changed & self.rose[mine])
                for pixel, value in enumerate(held.values, mine.start):
                    m.d.sync += value.eq(Mux(self.send_time, self.time, self.intensity[pixel]))
        return m
