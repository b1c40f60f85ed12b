"""The paper's front end: logic under every pixel, selected by row and column decoders."""

from functools import reduce
from operator import or_
from typing import Any

from amaranth import Module, Signal
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from golden.config import Config, require_range
from golden.registers import POWER_UP_BITS
from hw.pixel_ctrl.adc import RampCounter
from hw.pixel_ctrl.cell import PHASE, PixelCell
from hw.pixel_ctrl.decoder import RangeDecoder
from hw.pixel_ctrl.front_end import FrontEnd
from hw.pixel_ctrl.output_buffer import OutputBuffer

MAX_TILE_PIXELS = 4096


class PixelParallelFrontEnd(FrontEnd):
    """A tile of pixel cells. The analog circuits are outside; pixel (x, y) is bit y * width + x.

    ``phase``, ``level`` and ``converting`` drive the analog side, which answers on
    ``comparators`` and ``power_up``. ``level`` is σ while events are found, then the ramp's code.

    Events start five cycles after ``expose``, one a clock. A scan powers up, decides and converts
    all its pixels at once in 3 + 2**pixel_bits cycles, and then gives a pixel per clock. A stall
    on ``pixels`` holds the readout. The cells keep no sign, so ``rose`` stays 0.
    """

    def __init__(self, config: Config) -> None:
        require_range("a tile's width x height", config.pixels, 4, MAX_TILE_PIXELS)
        if config.events:
            raise ValueError("a tile's cells keep no sign, so events must be left out of its build")
        super().__init__(
            config,
            phase=Out(PHASE),
            level=Out(config.pixel_bits),
            converting=Out(config.pixels),
            comparators=In(config.pixels),
            power_up=In(data.ArrayLayout(POWER_UP_BITS, config.pixels)),
        )
        self._ramp = RampCounter(bits=config.pixel_bits)
        self._rows, self._columns = (RangeDecoder(lines=n) for n in (config.height, config.width))
        self._event_buffer = OutputBuffer(entries=config.width, bits=1)
        self._sample_buffer = OutputBuffer(entries=config.height, bits=config.pixel_bits + 1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._add_cells(m)
        self._sequence(m)
        return m

    def _add_cells(self, m: Module) -> None:
        config, scan, width = self.config, self.scan.payload, self.config.width
        m.submodules.ramp = ramp = self._ramp
        m.submodules.rows = rows = self._rows
        m.submodules.columns = columns = self._columns
        m.submodules.event_buffer = events = self._event_buffer
        m.submodules.sample_buffer = samples = self._sample_buffer
        cells = [PixelCell(pixel_bits=config.pixel_bits) for _ in range(config.pixels)]
        for index, cell in enumerate(cells):
            y, x = divmod(index, width)
            m.submodules[f"cell_{x}_{y}"] = cell
            m.d.comb += [
                cell.phase.eq(self.phase),
                cell.count.eq(ramp.count),
                cell.theta.eq(scan.theta),
                cell.convert_all.eq(scan.convert_all),
                cell.row.eq(rows.select[y]),
                cell.column.eq(columns.select[x]),
                cell.comparator.eq(self.comparators[index]),
                cell.power_up.eq(self.power_up[index]),
                self.converting[index].eq(cell.converting),
            ]
        for x, line in enumerate(events.lines.payload.entries):
            m.d.comb += line.eq(reduce(or_, (cell.event for cell in cells[x::width])))
        for y, line in enumerate(samples.lines.payload.entries):
            m.d.comb += line.eq(reduce(or_, (cell.sample for cell in cells[y * width :][:width])))

    def _sequence(self, m: Module) -> None:
        scan, width, height = self.scan.payload, self.config.width, self.config.height
        ramp, rows, columns = self._ramp, self._rows, self._columns
        events, samples = self._event_buffer, self._sample_buffer
        row = Signal(range(height))
        column = Signal(range(width))
        m.d.comb += [
            self.level.eq(self.sigma),
            rows.first.eq(scan.roi.y0),
            rows.last.eq(scan.roi.y1),
            columns.first.eq(scan.roi.x0),
            columns.last.eq(scan.roi.x1),
            events.last.eq(width - 1),
            events.serial.ready.eq(1),
            self.events.valid.eq(events.serial.valid),
            self.events.payload.eq(events.serial.payload.entry),
            samples.first.eq(scan.roi.y0),
            samples.last.eq(scan.roi.y1),
            samples.lines.payload.last.eq(column == scan.roi.x1),
            samples.serial.ready.eq(self.pixels.ready),
            self.pixels.valid.eq(samples.serial.valid),
            self.pixels.payload.eq(samples.serial.payload),
        ]

        with m.FSM():
            with m.State("IDLE"):
                m.d.sync += [row.eq(0), column.eq(scan.roi.x0)]
                with m.If(self.expose):
                    m.next = "RISE"
                with m.Elif(self.scan.valid):
                    m.next = "POWER_UP"
            for state, following in (
                ("RISE", "FALL"),
                ("FALL", "HOLD"),
                ("HOLD", "READ_EVENTS"),
                ("POWER_UP", "DECIDE"),
                ("DECIDE", "CONVERT"),
            ):
                with m.State(state):
                    m.d.comb += self.phase[state.lower()].eq(1)
                    m.next = following
            with m.State("READ_EVENTS"):
                m.d.comb += [rows.first.eq(row), rows.last.eq(row), events.lines.valid.eq(1)]
                with m.If(events.lines.ready):
                    m.d.sync += row.eq(row + 1)
                    with m.If(row == height - 1):
                        m.next = "IDLE"
            with m.State("CONVERT"):
                m.d.comb += [self.phase.ramp.eq(1), self.level.eq(ramp.count)]
                m.d.comb += ramp.convert.valid.eq(1)
                with m.If(ramp.convert.ready):
                    m.next = "READ_SAMPLES"
            with m.State("READ_SAMPLES"):
                m.d.comb += [columns.first.eq(column), columns.last.eq(column)]
                m.d.comb += samples.lines.valid.eq(1)
                with m.If(samples.lines.ready):
                    m.d.sync += column.eq(column + 1)
                    with m.If(samples.lines.payload.last):
                        m.next = "FLUSH"
            with m.State("FLUSH"):
                m.d.comb += self.scan.ready.eq(~samples.serial.valid)
                with m.If(self.scan.ready):
                    m.next = "IDLE"
