"""The edge of the pixel array: its decoders, its buses and the output buffer (Fig. 11)."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden.config import Config
from golden.timing import GROUP
from hw.lib.layouts import THETA, request, roi_layout
from hw.lib.pipeline import SkidBuffer
from hw.pixel_ctrl.decoder import RangeDecoder
from hw.pixel_ctrl.front_end import front_end_signature, sample_bus
from hw.pixel_ctrl.output_buffer import OutputBuffer

_NOTHING = {"x0": 1, "y0": 1, "x1": 0, "y1": 0}
"""A decoder selects no line when its bounds are out of order."""


def array_signature(config: Config) -> wiring.Signature:
    """The array's select lines and buses, with directions as seen from the chip top.

    ``rows``, ``columns``
        One bit for each line. They select the ROI for a conversion, and one line for each read. In
        `decide`, every eighth column of the ROI is selected at a time, as eight pixels share a
        popcount.
    ``theta``, ``convert_all``, ``sigma``
        For the skip logic of every pixel, and for the DAC that makes ±σ.
    ``events``
        For each column, the event of its pixel in the selected row.
    ``samples``
        For each row, the code of its pixel in the selected column, with a "sampled" bit above it.
    """
    return wiring.Signature(
        {
            "rows": Out(config.height),
            "columns": Out(config.width),
            "theta": Out(THETA),
            "convert_all": Out(1),
            "sigma": Out(config.pixel_bits),
            "events": In(config.width),
            "samples": In(sample_bus(config, config.height)),
        }
    )


class ArrayReadout(wiring.Component):
    """Carries out the requests of the ``core`` on a real pixel ``array``.

    A request on ``read_events`` gives every row's events. A request on ``sample`` selects the ROI
    and requests ``convert``. Scans and sweeps only read, so they may be repeated. With ``resample``
    high, a scan converts first.

    Each line is selected for ``select_cycles`` before its bus is read. A scan gives a pixel per
    clock, unless the ROI has fewer rows than ``select_cycles``. A stall on any stream keeps the
    line selected. ``turns`` has one bit for each column of a pixel group, and only columns whose
    bit is set can be selected. ``gate_clock`` and ``test_enable`` go to the output buffer.
    """

    def __init__(self, config: Config, *, gate_clock: bool = False) -> None:
        self.config = config
        self._selected = Signal(roi_layout(config), name="selected", init=_NOTHING)
        self._settling = Signal(8, name="settling")
        self._buffer = OutputBuffer(
            entries=config.height, bits=config.pixel_bits + 1, gate_clock=gate_clock
        )
        buses = {"event_bits": config.width, "line_pixels": config.height}
        super().__init__(
            {
                "core": Out(front_end_signature(config, **buses)),
                "array": Out(array_signature(config)),
                "select_cycles": In(8),
                "turns": In(GROUP),
                "read_events": In(request()),
                "convert": Out(request()),
                "test_enable": In(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, core, array, selected = self.config, self.core, self.array, self._selected
        m.submodules.rows = rows = RangeDecoder(lines=config.height)
        m.submodules.columns = columns = RangeDecoder(lines=config.width)
        m.submodules.buffer = buffer = self._buffer
        # The buffer spans the array, so neither its data nor its stall has time for more logic.
        m.submodules.output = output = SkidBuffer(core.pixels.payload.shape())
        m.d.comb += [
            rows.first.eq(selected.y0),
            rows.last.eq(selected.y1),
            columns.first.eq(selected.x0),
            columns.last.eq(selected.x1),
            array.rows.eq(rows.select),
            array.columns.eq(Cat(s & self.turns[x % GROUP] for x, s in enumerate(columns.select))),
            array.sigma.eq(core.sigma),
            core.events.payload.eq(array.events),
            core.lines.payload.eq(array.samples),
            buffer.first.eq(core.scan.payload.roi.y0),
            buffer.last.eq(core.scan.payload.roi.y1),
            buffer.lines.payload.entries.eq(array.samples),
            buffer.lines.payload.last.eq(selected.x0 == core.scan.payload.roi.x1),
            buffer.serial.ready.eq(output.i.ready),
            output.i.valid.eq(buffer.serial.valid),
            output.i.payload.eq(buffer.serial.payload),
        ]
        connect(m, output.o, flipped(core.pixels))
        if buffer.gate_clock:
            m.d.comb += buffer.test_enable.eq(self.test_enable)
        m.d.sync += self._settling.eq(self._settling - self._settling.any())
        self._sequence(m)
        return m

    def _sequence(self, m: Module) -> None:
        core, selected, buffer = self.core, self._selected, self._buffer
        scan, bottom, right = core.scan, self.config.height - 1, self.config.width - 1

        def start(axis: str, line: Value | int, state: str) -> None:
            m.d.sync += selected.eq(selected.shape().const(_NOTHING))
            self._select(m, axis, line)
            m.next = state

        def finish(state: str = "IDLE") -> None:
            m.d.sync += selected.eq(selected.shape().const(_NOTHING))
            m.next = state

        with m.FSM():
            with m.State("IDLE"):
                with m.If(self.read_events.valid):
                    start("y", 0, "EVENTS")
                with m.Elif(core.sample.valid | scan.valid & core.resample):
                    m.d.sync += selected.eq(core.sample.payload.roi)
                    m.d.sync += self.array.theta.eq(core.sample.payload.theta)
                    m.d.sync += self.array.convert_all.eq(core.sample.payload.convert_all)
                    m.next = "CONVERT"
                with m.Elif(scan.valid):
                    start("x", scan.payload.roi.x0, "SCAN")
                with m.Elif(core.sweep.valid):
                    start("x", 0, "SWEEP")
            with m.State("EVENTS"), self._reading(m, "y", core.events, bottom):
                m.d.comb += self.read_events.ready.eq(1)
                finish()
            with m.State("CONVERT"):
                m.d.comb += [self.convert.valid.eq(1), core.sample.ready.eq(self.convert.ready)]
                with m.If(self.convert.ready & core.resample):
                    start("x", scan.payload.roi.x0, "SCAN")
                with m.Elif(self.convert.ready):
                    finish()
            with m.State("SCAN"), self._reading(m, "x", buffer.lines, scan.payload.roi.x1):
                finish("FLUSH")
            with m.State("FLUSH"), m.If(~buffer.serial.valid & ~core.pixels.valid):
                m.d.comb += scan.ready.eq(1)
                m.next = "IDLE"
            with m.State("SWEEP"), self._reading(m, "x", core.lines, right):
                m.d.comb += core.sweep.ready.eq(1)
                finish()

    def _select(self, m: Module, axis: str, line: Value | int) -> None:
        m.d.sync += [self._selected[f"{axis}{end}"].eq(line) for end in (0, 1)]
        m.d.sync += self._settling.eq(self.select_cycles)

    def _reading(self, m: Module, axis: str, port: stream.Interface, last: Value | int) -> Any:
        """Offers one line after another on ``port``. Returns an `m.If` for the last transfer."""
        line = self._selected[f"{axis}0"]
        m.d.comb += port.valid.eq(self._settling <= 1)
        with m.If(port.valid & port.ready):
            self._select(m, axis, line + 1)
        return m.If(port.valid & port.ready & (line == last))
