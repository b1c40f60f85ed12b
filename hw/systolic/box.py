"""From the network's four numbers to a rectangle of pixels."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from golden.systolic.isa import BOX_STEPS_PER_CELL
from hw.lib.layouts import at_most, roi_layout, valid_only
from hw.lib.pipeline import registered
from hw.systolic.buffers import results_layout


class BoxDecoder(wiring.Component):
    """Keeps the first four ``outputs`` after each ``restart``, and shows them as an ROI.

    ``roi`` is ordered and on the sensor whatever the numbers are. It settles ``LATENCY`` cycles
    after the fourth, and then holds.
    """

    LATENCY = 3

    def __init__(self, config: Config) -> None:
        self.config = config
        super().__init__(
            {
                "restart": In(1),
                "outputs": In(valid_only(results_layout(config))),
                "roi": Out(roi_layout(config)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config = self.config
        steps = Signal(32)
        count = Signal(range(5))
        with m.If(self.restart):
            m.d.sync += count.eq(0)
        with m.Elif(self.outputs.valid & (count != 4)):
            new = [output.as_unsigned() ^ 0x80 for output in self.outputs.payload]
            m.d.sync += [steps.eq(Cat(steps[8 * len(new) :], new)), count.eq(count + len(new))]

        step_bits = BOX_STEPS_PER_CELL.bit_length() - 1
        for index, (axis, side) in enumerate((("x", config.width), ("y", config.height))):
            a, b = steps.word_select(index, 8), steps.word_select(index + 2, 8)
            low, high = Mux(a < b, a, b), Mux(a < b, b, a)
            for corner, step, within in (("0", low, 0), ("1", high, config.cell_size - 1)):
                pixel = (
                    registered(m, step, axis + corner) << config.cell_shift | within
                ) >> step_bits
                m.d.sync += self.roi[axis + corner].eq(at_most(pixel, side - 1))
        return m
