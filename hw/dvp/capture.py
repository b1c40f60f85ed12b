"""From a camera's pins to the luma of a window, in our own clock domain."""

from typing import Any

from amaranth import Cat, ClockDomain, Module, Signal
from amaranth.lib import data, fifo, wiring
from amaranth.lib.wiring import In, Out

from golden.dvp.table import FORMATS, CameraTable, Window
from hw.lib.layouts import valid_only
from hw.lib.pipeline import every_other_clock

VIDEO_PINS = {"pclk": In(1), "vsync": In(1), "href": In(1), "data": In(8)}
_SAMPLE = data.StructLayout({"data": 8, "href": 1, "vsync": 1})
TIMING = data.StructLayout(
    dict.fromkeys(("clock", "sync", "good_frame", "bad_line", "window_begins", "window_ends"), 1)
)
"""Strobes that report the camera's timing.

``clock``
    PCLK has risen.
``sync``
    VSYNC has risen, which ends one frame and begins the next.
``good_frame``
    The frame that ``sync`` ends had the size that the camera's table gives.
``bad_line``
    A line is too long or too short.
``window_begins``
    Comes with the window's first pixel.
``window_ends``
    Comes after the window's last line, if that line has the right length.
"""


def luma_layout(window: Window) -> data.StructLayout:
    return data.StructLayout({"value": 8, "x": range(window.width), "y": range(window.height)})


class DvpCapture(wiring.Component):
    """Samples the pins as ``pclk`` rises, and gives the pixels of the ``window`` on ``luma``.

    ``href`` is high for the bytes of a line. The samples cross to the `sync` domain in a FIFO, and
    all counting is done there. A ``pclk`` that stops or glitches can therefore spoil only the
    current frame. ``pclk`` may run at up to half the rate of `sync`. Pixels leave after about six
    cycles, in every other cycle at most, and cannot be stalled.
    """

    def __init__(self, table: CameraTable, window: Window) -> None:
        self.table, self.window = table, window
        outputs = {"luma": Out(valid_only(luma_layout(window))), "timing": Out(TIMING)}
        super().__init__(VIDEO_PINS | outputs)

    def _cross(self, m: Module) -> Any:
        """Gives the sample that each strobe of ``timing.clock`` brings."""
        m.domains.pixel = pixel = ClockDomain(reset_less=True, local=True)
        m.submodules.crossing = crossing = fifo.AsyncFIFO(
            width=_SAMPLE.size, depth=16, w_domain="pixel", r_domain="sync"
        )
        m.d.pixel += crossing.w_data.eq(Cat(self.data, self.href, self.vsync))
        samples = every_other_clock(m, crossing.r_stream)
        m.d.comb += [pixel.clk.eq(self.pclk), crossing.w_en.eq(1), samples.ready.eq(1)]
        m.d.comb += self.timing.clock.eq(samples.valid)
        return _SAMPLE(samples.payload)

    def elaborate(self, platform: Any) -> Module:
        m, table, window, timing = Module(), self.table, self.window, self.timing
        sample, (pixel_bytes, luma_byte) = self._cross(m), FORMATS[table.format]

        # Both count from the window's corner, so that they are also a pixel's place in it.
        columns = range(-window.left * pixel_bytes, (table.width - window.left) * pixel_bytes + 1)
        rows = range(-window.top, table.height - window.top + 1)
        column, row = Signal(columns, init=columns[0]), Signal(rows, init=rows[-1])
        line_full, frame_full = column == columns[-1], row == rows[-1]
        was_href, was_vsync, spoiled = Signal(), Signal(init=1), Signal(init=1)
        line_ends = timing.clock & was_href & ~sample.href
        in_line = timing.clock & sample.href

        with m.If(timing.clock):
            m.d.sync += [was_href.eq(sample.href), was_vsync.eq(sample.vsync)]
        with m.If(in_line):
            m.d.sync += column.eq(column + 1)
        with m.If(line_ends):
            m.d.sync += [column.eq(columns[0]), row.eq(row + 1)]
        with m.If(timing.bad_line | line_ends & frame_full):
            m.d.sync += spoiled.eq(1)
        with m.If(timing.sync):
            m.d.sync += [row.eq(rows[0]), spoiled.eq(0)]

        x, luma = column >> pixel_bytes - 1, self.luma.payload
        inside = (x >= 0) & (x < window.width) & (row >= 0) & (row < window.height) & ~spoiled
        m.d.comb += [
            self.luma.valid.eq(in_line & inside & (column[: pixel_bytes - 1] == luma_byte)),
            luma.value.eq(sample.data),
            luma.x.eq(x),
            luma.y.eq(row),
            timing.sync.eq(timing.clock & sample.vsync & ~was_vsync),
            timing.good_frame.eq(timing.sync & frame_full & ~spoiled),
            timing.bad_line.eq(in_line & line_full | line_ends & ~line_full),
            timing.window_begins.eq(self.luma.valid & (luma.x == 0) & (luma.y == 0)),
            timing.window_ends.eq(line_ends & line_full & (row == window.height - 1)),
        ]
        return m
