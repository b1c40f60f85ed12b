"""The paper's two processes, clocked. Requests go one way round a ring, and the token the other.

Each of the paper's channels is a handshake: ``valid`` asks for the token and ``ready`` hands it
over.
"""

from functools import reduce
from operator import or_
from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from golden.config import MAX_SIDE, require_range
from hw.lib.layouts import request


class RowServers(wiring.Component):
    """The row servers (Fig. 8) of one row; bit i of each vector belongs to server i.

    A bit of ``requests``, and its ``data``, must stay until its bit of ``taken``. A request and
    the token each move one server a clock. The holder drives ``channel``, and passes the token on
    as its own event leaves, so neighbours send an event a clock and none can keep the token.
    """

    def __init__(self, *, columns: int, data_bits: int) -> None:
        require_range("columns", columns, 1, MAX_SIDE)
        require_range("data_bits", data_bits, 0, 1024)
        self.token = Signal(columns)
        event = data.StructLayout({"x": range(columns), "data": data_bits})
        super().__init__(
            {
                "requests": In(columns),
                "taken": Out(columns),
                "data": In(data.ArrayLayout(data_bits, columns)),
                "ask": Out(request()),
                "asked": In(request()),
                "channel": Out(stream.Signature(event)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        token, requests, event = self.token, self.requests, self.channel.payload
        asking, driving, giving = (
            Signal.like(token, name=n) for n in ("asking", "driving", "giving")
        )
        asked = Cat(asking[1:], self.asked.valid)
        arriving = Cat(self.ask.ready, giving[:-1])
        m.d.comb += [
            driving.eq(token & requests),
            self.taken.eq(Mux(self.channel.ready, driving, 0)),
            giving.eq(token & asked & (~requests | self.taken)),
            self.ask.valid.eq(asking[0]),
            self.asked.ready.eq(giving[-1]),
            self.channel.valid.eq(driving.any()),
        ]
        m.d.sync += [
            token.eq(token & ~giving | arriving),
            asking.eq((requests | asked) & ~token & ~arriving),
        ]

        # The channel is a wired OR, on which each server has its address hard-wired.
        for bit, line in enumerate(event.x):
            wired = sum(1 << x for x in range(len(token)) if x >> bit & 1)
            m.d.comb += line.eq((driving & wired).any())
        if len(event.data):
            offers = (Mux(on, value, 0) for on, value in zip(driving, self.data, strict=True))
            m.d.comb += event.data.eq(reduce(or_, offers))
        return m


class EdgeServer(wiring.Component):
    """Joins a row's ring to the ring of rows (Fig. 10). The token spends a cycle in it.

    When both ask, a token from the row before goes into this row, and one back from this row goes
    on to the next. ``hold`` keeps it here. It is here after reset if this is its ``home``.
    """

    def __init__(self, *, home: bool) -> None:
        self.here, self.in_row = Signal(init=home), Signal()
        super().__init__(
            {
                "hold": In(1),
                "row_asks": In(request()),
                "next_asks": In(request()),
                "ask_row": Out(request()),
                "ask_previous": Out(request()),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        row, following = self.row_asks, self.next_asks
        returned = Signal()
        free, wanted = self.here & ~self.hold, row.valid | following.valid
        m.d.comb += [
            row.ready.eq(free & row.valid & ~(returned & following.valid)),
            following.ready.eq(free & following.valid & ~row.ready),
        ]
        arriving = self.ask_row.ready | self.ask_previous.ready
        m.d.sync += [
            self.here.eq(self.here & ~row.ready & ~following.ready | arriving),
            self.in_row.eq(self.in_row & ~arriving | row.ready),
            returned.eq(returned & self.here | self.ask_row.ready),
            self.ask_row.valid.eq(wanted & self.in_row & ~arriving),
            self.ask_previous.valid.eq(wanted & ~self.in_row & ~self.here & ~arriving),
        ]
        return m
