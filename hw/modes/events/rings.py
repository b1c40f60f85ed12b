"""Hierarchical token rings (the paper's Fig. 6)."""

from functools import reduce
from operator import or_
from typing import Any

from amaranth import Module, Mux
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out, connect

from golden.config import MAX_SIDE, require_range
from hw.modes.events.servers import EdgeServer, RowServers


def bank_members(columns: int, rows: int, data_shape: Any, banks: int) -> dict[str, wiring.Member]:
    require_range("rows", rows, 1, MAX_SIDE)
    require_range("banks", banks, 1, rows)
    if rows % banks:
        raise ValueError(f"rows must be a multiple of banks ({banks}), not {rows}")
    event = data.StructLayout({"x": range(columns), "y": range(rows), "data": data_shape})
    return {f"bank{bank}": Out(stream.Signature(event)) for bank in range(banks)}


class TokenRings(wiring.Component):
    """A ring of servers in each row, and a ring of the rows. Server (x, y) is bit y * columns + x.

    Each of the ``banks`` is a band of rows with a token and a channel of its own. A request and its
    ``data`` must stay until ``taken``. It is served within
    `golden.modes.events.readout.longest_wait` cycles, and those in which its channel stalls or
    ``hold`` is high. Requests that have stood for ``columns`` cycles of ``hold`` after reset are
    served row by row from the top left.
    """

    def __init__(self, *, columns: int, rows: int, data_bits: int = 0, banks: int = 1) -> None:
        channels = bank_members(columns, rows, data_bits, banks)
        self.columns, self.band = columns, rows // banks
        self.rows = [RowServers(columns=columns, data_bits=data_bits) for _ in range(rows)]
        self.edges = [EdgeServer(home=y % self.band == 0) for y in range(rows)]
        servers = columns * rows
        super().__init__(
            {
                "hold": In(1),
                "requests": In(servers),
                "taken": Out(servers),
                "data": In(data.ArrayLayout(data_bits, servers)),
            }
            | channels
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for y, (row, edge) in enumerate(zip(self.rows, self.edges, strict=True)):
            m.submodules[f"row_{y}"], m.submodules[f"edge_{y}"] = row, edge
            connect(m, row.ask, edge.row_asks)
            connect(m, edge.ask_row, row.asked)
            previous = y - 1 if y % self.band else y + self.band - 1
            connect(m, edge.ask_previous, self.edges[previous].next_asks)
            m.d.comb += [
                edge.hold.eq(self.hold),
                row.requests.eq(self.requests.word_select(y, self.columns)),
                row.data.eq(self.data.as_value().word_select(y, len(row.data.as_value()))),
                self.taken.word_select(y, self.columns).eq(row.taken),
            ]
        for first in range(0, len(self.rows), self.band):
            bank = getattr(self, f"bank{first // self.band}")
            channels = [row.channel for row in self.rows[first : first + self.band]]
            m.d.comb += [channel.ready.eq(bank.ready) for channel in channels]
            m.d.comb += [
                bank.valid.eq(reduce(or_, (c.valid for c in channels))),
                bank.payload.x.eq(reduce(or_, (c.payload.x for c in channels))),
                bank.payload.data.eq(reduce(or_, (c.payload.data for c in channels))),
                bank.payload.y.eq(
                    reduce(or_, (Mux(c.valid, y, 0) for y, c in enumerate(channels, first)))
                ),
            ]
        return m
