"""Adds up the array's sums over the passes of a block, and hands the totals on one by one."""

from typing import Any

from amaranth import Array, Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from golden.config import require_choice
from golden.systolic.isa import BLOCK_PIXELS
from hw.layouts import strobed
from hw.pipeline import delay_line, delayed, staged
from hw.ram import block_ram
from hw.systolic.array import sum_shape

TAG = data.StructLayout(
    {
        "valid": 1,
        "pixel": range(BLOCK_PIXELS),  # Its place in the block.
        "first": 1,  # The block's first pass: start from 0.
        "last": 1,  # The block's last pass: the total is complete.
        "block_ends": 1,  # The last pixel of the last pass.
    }
)


class Accumulator(wiring.Component):
    """A RAM of running sums under each column, and a second RAM for the finished block.

    ``tag`` describes a vector ``LEAD`` cycles before ``sums[0]`` shows it. The columns keep the
    array's skew, and the tag is delayed to follow them: that is cheaper than lining the sums up.
    A pixel may come back no sooner than ``SHORTEST_PASS`` cycles.

    The finished block leaves on ``totals``, a value per clock, pixel by pixel and lane by lane,
    while the next block adds up. So one requantiser serves the whole array. ``drained`` marks the
    last value; only after it may the next block's last pass begin.
    """

    LEAD = 2

    def __init__(self, *, size: int) -> None:
        require_choice("size", size, (2, 4, 8, 16))
        self.size = size
        super().__init__(
            {
                "tag": In(TAG),
                "sums": In(data.ArrayLayout(sum_shape(size), size)),
                "totals": Out(strobed(signed(32))),
                "drained": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        tags = delay_line(m, self.tag, self.size + self.LEAD, "tag")
        pixel = Signal(range(BLOCK_PIXELS + 1))
        finished = []
        for column in range(self.size):
            reading, read_done, _, writing = tags[column:][:4]
            write, read = block_ram(m, f"running{column}", signed(32), BLOCK_PIXELS)
            keep, kept = block_ram(m, f"finished{column}", signed(32), BLOCK_PIXELS)
            so_far = staged(m, Mux(read_done.first, 0, read.data), f"so_far{column}")
            total = staged(m, (so_far + self.sums[column])[:32], f"total{column}")
            m.d.comb += [read.addr.eq(reading.pixel), kept.addr.eq(pixel)]
            for port, wanted in ((write, 1), (keep, writing.last)):
                m.d.comb += [port.addr.eq(writing.pixel), port.data.eq(total)]
                m.d.comb += port.en.eq(writing.valid & wanted)
            finished.append(kept.data)

        # A pixel can leave once the last column has written it.
        ready = Signal.like(pixel)
        closed = Signal()
        with m.If(tags[-1].valid & tags[-1].last):
            m.d.sync += [ready.eq(ready + 1), closed.eq(tags[-1].block_ends)]
        lane = Signal(range(self.size))
        leaving = pixel != ready
        with m.If(leaving):
            m.d.sync += lane.eq(lane + 1)
            with m.If(lane.all()):
                m.d.sync += pixel.eq(pixel + 1)
        with m.Elif(closed):
            m.d.sync += [pixel.eq(0), ready.eq(0), closed.eq(0)]

        was_leaving, its_lane = delayed(m, leaving, 1, "leaving"), staged(m, lane, "lane")
        m.d.sync += [self.totals.valid.eq(was_leaving), self.drained.eq(closed & ~leaving)]
        with m.If(was_leaving):
            m.d.sync += self.totals.payload.eq(Array(finished)[its_lane])
        return m
