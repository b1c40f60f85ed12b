"""The row scanner: an electronic shutter, rolling or global."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from golden.config import MAX_SIDE, require_range
from hw.lib.layouts import request
from hw.pixel_ctrl.decoder import RangeDecoder

FRAME = data.StructLayout({"exposure": 16, "global_shutter": 1})
"""The exposure is in lines; 0 acts as 1."""


def row_members(rows: int) -> dict[str, wiring.Member]:
    """The lines to the pixels. ``store`` is a gate between each photodiode and its TX, which a
    global shutter opens only to start and to end the exposure."""
    return {
        "row_reset": Out(rows),
        "row_transfer": Out(rows),
        "row_select": Out(rows),
        "store": Out(1),
    }


class RowScanner(wiring.Component):
    """Drives RST, TX and SEL through a frame of ``exposure`` + ``rows`` lines.

    In each line ``clear`` strobes, then ``transfer``, and ``advance`` ends it. While it is
    ``reading``, the selected row gets RST at the first and TX at the second. RST and TX together,
    at ``transfer``, start a row's exposure, which is therefore a whole number of lines. All lines
    to the pixels are registers, and so follow their strobes by a cycle.
    """

    def __init__(self, *, rows: int) -> None:
        require_range("rows", rows, 2, MAX_SIDE)
        self.rows = rows
        strobes = dict.fromkeys(("clear", "transfer", "advance"), In(1))
        super().__init__(
            {"frame": In(request(FRAME)), "reading": Out(1)} | strobes | row_members(rows)
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        frame = self.frame.payload
        m.submodules.shutter, m.submodules.reader = shutter, reader = [
            RangeDecoder(lines=self.rows) for _ in range(2)
        ]
        line = Signal(range(self.rows + (1 << 16)))
        row = Signal(range(self.rows))
        at_start, at_end = line == 0, line == Mux(frame.exposure.any(), frame.exposure, 1)
        begun = Signal()
        m.d.comb += [
            self.reading.eq(begun | at_end),
            self.frame.ready.eq(self.advance & self.reading & (row == self.rows - 1)),
            reader.first.eq(row),
            reader.last.eq(row),
            shutter.first.eq(line),
            shutter.last.eq(Mux(frame.global_shutter, self.rows - 1, line)),
        ]
        opens = self.transfer & Mux(frame.global_shutter, at_start, line < self.rows)
        opening, selected = Mux(opens, shutter.select, 0), Mux(self.reading, reader.select, 0)
        m.d.sync += [
            self.row_select.eq(selected),
            self.row_reset.eq(opening | Mux(self.clear, selected, 0)),
            self.row_transfer.eq(opening | Mux(self.transfer, selected, 0)),
            self.store.eq(
                self.frame.valid & ~frame.global_shutter | self.transfer & (at_start | at_end)
            ),
        ]
        with m.If(self.frame.ready):
            m.d.sync += [line.eq(0), row.eq(0), begun.eq(0)]
        with m.Elif(self.advance):
            m.d.sync += [line.eq(line + 1), row.eq(row + self.reading), begun.eq(self.reading)]
        return m
