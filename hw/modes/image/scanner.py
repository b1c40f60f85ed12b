"""The row scanner: an electronic shutter, rolling or global."""

from typing import Any

from amaranth import Const, Module, Mux, Signal, Value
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

    With ``overlap``, a rolling frame's request ends once its last row is open and its first is
    read, so the next frame opens behind the rows that are still being read. That frame waits until
    its readout would begin at least ``blanking`` lines after this one's ends. ``begun`` is high in
    every line that reads a row but the first.
    """

    def __init__(self, *, rows: int, overlap: bool = False) -> None:
        require_range("rows", rows, 2, MAX_SIDE)
        self.rows, self.overlap = rows, overlap
        strobes = dict.fromkeys(("clear", "transfer", "advance"), In(1))
        super().__init__(
            {"frame": In(request(FRAME)), "reading": Out(1)}
            | strobes
            | row_members(rows)
            | ({"blanking": In(16), "begun": Out(1)} if overlap else {})
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        frame = self.frame.payload
        m.submodules.shutter, m.submodules.reader = shutter, reader = [
            RangeDecoder(lines=self.rows) for _ in range(2)
        ]
        line = Signal(range(self.rows + (1 << 16)))
        row = Signal(range(self.rows))
        exposure = Mux(frame.exposure.any(), frame.exposure, 1)
        at_start, at_end = line == 0, line == exposure
        begun = self.begun if self.overlap else Signal()
        read_out = self.reading & (row == self.rows - 1)
        exposing, done = Const(1), read_out
        if self.overlap:
            exposing = self._exposing(m, exposure, at_start, at_end)
            handed_on = (line >= self.rows - 1) & (line >= exposure)
            done = Mux(frame.global_shutter, read_out & exposing, handed_on)
        m.d.comb += [
            self.reading.eq(begun | at_end),
            self.frame.ready.eq(self.advance & done),
            reader.first.eq(row),
            reader.last.eq(row),
            shutter.first.eq(line),
            shutter.last.eq(Mux(frame.global_shutter, self.rows - 1, line)),
        ]
        pulse = self.transfer & exposing
        opens = pulse & Mux(frame.global_shutter, at_start, line < self.rows)
        opening, selected = Mux(opens, shutter.select, 0), Mux(self.reading, reader.select, 0)
        rolling = self.frame.valid & ~frame.global_shutter | begun & at_start
        m.d.sync += [
            self.row_select.eq(selected),
            self.row_reset.eq(opening | Mux(self.clear, selected, 0)),
            self.row_transfer.eq(opening | Mux(self.transfer, selected, 0)),
            self.store.eq(rolling | pulse & (at_start | at_end)),
        ]
        with m.If(self.advance):
            m.d.sync += [
                line.eq(Mux(done, 0, line + exposing)),
                row.eq(Mux(read_out, 0, row + self.reading)),
                begun.eq(self.reading & ~read_out),
            ]
        return m

    def _exposing(self, m: Module, exposure: Value, at_start: Value, at_end: Value) -> Signal:
        """Whether the requested frame runs in this line. That is decided as the line begins."""
        exposing = Signal()
        lines_to_next_readout = Signal(range(self.rows + (1 << 16)))
        with m.If(self.advance & at_end):
            m.d.sync += lines_to_next_readout.eq(self.blanking + (self.rows - 1))
        with m.Elif(self.advance & lines_to_next_readout.any()):
            m.d.sync += lines_to_next_readout.eq(lines_to_next_readout - 1)
        would_spoil = self.frame.payload.global_shutter & self.begun
        may_start = (lines_to_next_readout <= exposure) & ~would_spoil
        with m.If(self.clear):
            m.d.sync += exposing.eq(self.frame.valid & (~at_start | may_start))
        return exposing
