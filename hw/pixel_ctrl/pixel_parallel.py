"""The paper's front end: logic under every pixel, selected by row and column decoders."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from golden.config import Config
from hw.lib.layouts import view
from hw.pixel_ctrl.adc import RampCounter
from hw.pixel_ctrl.cell import PHASE
from hw.pixel_ctrl.cell_array import CellArray, analog_signature
from hw.pixel_ctrl.decoder import RangeDecoder
from hw.pixel_ctrl.front_end import FrontEnd
from hw.pixel_ctrl.output_buffer import OutputBuffer


class PixelParallelFrontEnd(FrontEnd):
    """A tile of pixel cells. The analog circuits are outside; pixel (x, y) is bit y * width + x.

    ``phase``, ``level`` and ``converting`` drive the analog side, which answers on
    ``comparators`` and ``power_up``. ``level`` is σ while events are found, then the ramp's code.

    Events start five cycles after ``expose``, one a clock. A scan powers up, decides and converts
    all its pixels at once in 3 + 2**pixel_bits cycles, and then gives a pixel per clock. A stall
    on ``pixels`` holds the readout. The cells keep no sign, so ``rose`` stays 0.
    """

    def __init__(self, config: Config) -> None:
        if config.events:
            raise ValueError("a tile's cells keep no sign, so events must be left out of its build")
        self._cells, analog = CellArray(config), analog_signature(config).members
        super().__init__(config, phase=Out(PHASE), level=Out(config.pixel_bits), **analog)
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
        scan, analog = self.scan.payload, analog_signature(self.config)
        m.submodules.cells = cells = self._cells
        m.submodules.ramp = ramp = self._ramp
        m.submodules.rows = rows = self._rows
        m.submodules.columns = columns = self._columns
        m.submodules.event_buffer = events = self._event_buffer
        m.submodules.sample_buffer = samples = self._sample_buffer
        wiring.connect(m, view(cells, analog), wiring.flipped(view(self, analog)))
        m.d.comb += [
            cells.phase.eq(self.phase),
            cells.count.eq(ramp.count),
            cells.theta.eq(scan.theta),
            cells.convert_all.eq(scan.convert_all),
            cells.rows.eq(rows.select),
            cells.columns.eq(columns.select),
            events.lines.payload.entries.eq(cells.events),
            samples.lines.payload.entries.eq(cells.samples),
        ]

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
