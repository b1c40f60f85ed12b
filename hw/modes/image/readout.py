"""The column-parallel readout of an ordinary sensor."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden.config import Config
from hw.lib.layouts import clipped, request
from hw.lib.pipeline import delayed
from hw.modes.image.column_adc import ColumnCounter
from hw.modes.image.scanner import FRAME, RowScanner, row_members
from hw.pixel_ctrl.adc import RampCounter
from hw.pixel_ctrl.output_buffer import OutputBuffer


class ColumnReadout(wiring.Component):
    """A request on ``frame`` exposes the array and converts it row by row, for the ISP.

    The pixels, the ramp and the comparators are outside: ``ramp`` is the code for the first, and
    ``below`` says for each column that its level is still above it. A line takes
    `golden.modes.image.timing.line_cycles`, and its codes leave during the next, one a clock. If
    they are stalled for longer, the line waits, and the rows still open are exposed that much more.

    With ``overlap``, frames overlap as :class:`RowScanner` says, a frame keeps the ``pedestal`` of
    its first row, and ``stalled`` is high while a line waits.
    """

    def __init__(self, config: Config, *, overlap: bool = False) -> None:
        self.config, self.overlap, bits = config, overlap, config.pixel_bits
        super().__init__(
            {
                "frame": In(request(FRAME)),
                "pedestal": In(bits - 2),
                "ramp": Out(bits + 1),
                "below": In(config.width),
                "raw": Out(stream.Signature(bits)),
            }
            | row_members(config.height)
            | ({"blanking": In(16), "stalled": Out(1)} if overlap else {})
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, bits = self.config, self.config.pixel_bits
        m.submodules.scanner = scanner = RowScanner(rows=config.height, overlap=self.overlap)
        m.submodules.short_ramp = short = RampCounter(bits=bits - 2)
        m.submodules.long_ramp = long = RampCounter(bits=bits)
        m.submodules.buffer = buffer = OutputBuffer(entries=config.width, bits=bits + 2)
        connect(m, flipped(self.frame), scanner.frame)
        down, up, beyond = Signal(), Signal(), Signal()
        m.d.comb += [getattr(self, name).eq(getattr(scanner, name)) for name in row_members(1)]
        m.d.comb += [
            self.ramp.eq(Cat(long.count | short.count, beyond)),
            buffer.last.eq(config.width - 1),
            buffer.serial.ready.eq(self.raw.ready),
            self.raw.valid.eq(buffer.serial.valid),
            self.raw.payload.eq(clipped(buffer.serial.payload.entry.as_signed(), bits)),
        ]
        working, pedestal, stalled = self.frame.valid, self.pedestal, Signal()
        if self.overlap:
            kept = Signal.like(pedestal)
            working, pedestal = working | scanner.begun, Mux(scanner.begun, kept, pedestal)
            m.d.comb += [scanner.blanking.eq(self.blanking), self.stalled.eq(stalled)]
            with m.If(scanner.clear):
                m.d.sync += kept.eq(pedestal)
        for x, entry in enumerate(buffer.lines.payload.entries):
            m.submodules[f"column_{x}"] = column = ColumnCounter(bits=bits)
            m.d.comb += [column.preset.eq(scanner.clear), column.pedestal.eq(pedestal)]
            m.d.comb += [column.down.eq(down), column.up.eq(up), column.below.eq(self.below[x])]
            m.d.comb += entry.eq(column.count)

        def ramping(state: str, ramp: RampCounter, lines: Any, following: str) -> None:
            with m.State(state):
                m.d.comb += [ramp.convert.valid.eq(1), lines.eq(-1)]
                with m.If(ramp.convert.ready):
                    m.next = following

        def pulsing(state: str, strobe: Any, following: str) -> None:
            with m.State(state):
                settled = delayed(m, strobe, 1, f"{state.lower()}_settled")
                m.d.comb += strobe.eq(working & ~settled)
                with m.If(settled):
                    m.next = following

        with m.FSM():
            pulsing("CLEAR", scanner.clear, "RESET_LEVEL")
            ramping("RESET_LEVEL", short, down, "TRANSFER")
            pulsing("TRANSFER", scanner.transfer, "SIGNAL")
            ramping("SIGNAL", long, up, "HEADROOM")
            ramping("HEADROOM", short, Cat(up, beyond), "LATCH")
            with m.State("LATCH"):
                m.d.comb += buffer.lines.valid.eq(scanner.reading)
                m.d.comb += stalled.eq(scanner.reading & ~buffer.lines.ready)
                with m.If(~stalled):
                    m.d.comb += scanner.advance.eq(1)
                    m.next = "CLEAR"
        return m
