"""Adds up the array's sums over the passes of a block, and hands the totals on one by one."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from golden.config import require_choice
from golden.systolic.isa import BLOCK_PIXELS
from hw.lib.layouts import valid_only
from hw.lib.pipeline import delay_line, delayed, registered
from hw.lib.ram import block_ram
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

    ``tag`` describes a vector ``lead`` cycles before it appears on ``sums[0]``. Each column's sums
    come a cycle after its neighbour's. The tag is delayed to match, which is cheaper than aligning
    the sums. Two sums for one pixel must be at least ``SHORTEST_PASS`` cycles apart.

    The finished block leaves on ``totals``, ``at_once`` values per clock, while the next block adds
    up. ``lane`` says which columns' totals come ``latency`` cycles later. That latency is 3 with
    registers round the RAMs, or 1 without. ``drained`` strobes when the last totals have been
    addressed, and the next block's last pass may then begin.

    ``slow_ram`` moves a register from the second RAMs' address to their data. That costs
    flip-flops, but gives an FPGA's block RAM a whole cycle in which to answer.

    ``pooling`` adds the input ``maximum``. While it is high, the sums must be int8, and each total
    is the largest of its sums.
    """

    def __init__(
        self,
        *,
        size: int,
        latency: int = 3,
        at_once: int = 1,
        slow_ram: bool = False,
        pooling: bool = False,
    ) -> None:
        require_choice("size", size, (2, 4, 8, 16))
        require_choice("latency", latency, (1, 3))
        require_choice("at_once", at_once, tuple(n for n in (1, 2, 4, 8) if n < size))
        self.size, self.at_once, self.slow_ram = size, at_once, slow_ram
        self.pooling = pooling
        self._registers = latency // 2
        self.lead = 1 + self._registers
        super().__init__(
            {
                "tag": In(TAG),
                "sums": In(data.ArrayLayout(sum_shape(size), size)),
                "lane": Out(range(size // at_once)),
                "totals": Out(valid_only(signed(32 * at_once))),
                "drained": Out(1),
            }
            | ({"maximum": In(1)} if pooling else {})
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()

        def optionally_delayed(value: Any, name: str) -> Any:
            return delayed(m, value, self._registers, name, reset=False)

        tags = delay_line(m, self.tag, self.size + self.lead, "tag")
        pixel = Signal(range(BLOCK_PIXELS + 1))
        wanted_pixel = pixel[:-1] if self.slow_ram else optionally_delayed(pixel[:-1], "pixel")
        ready = Signal.like(pixel)  # A pixel can leave once the last column has written it.
        leaving = pixel != ready
        # A read costs energy, and its data holds through all of a pixel's lanes.
        fetch = 1 if self.slow_ram else optionally_delayed(leaving & ~self.lane.any(), "fetch")
        finished = []
        for column in range(self.size):
            reading, read_done, writing = (tags[column + age] for age in (0, 1, self.lead + 1))
            write, read = block_ram(m, f"running{column}", signed(32), BLOCK_PIXELS)
            keep, kept = block_ram(m, f"finished{column}", signed(32), BLOCK_PIXELS)
            start = self.maximum << 7 if self.pooling else 0  # -128, in the byte that is compared.
            so_far = optionally_delayed(Mux(read_done.first, start, read.data), f"so_far{column}")
            total = registered(m, self._joined(so_far, self.sums[column]), f"total{column}")
            m.d.comb += [read.addr.eq(reading.pixel), kept.addr.eq(wanted_pixel)]
            m.d.comb += [read.en.eq(reading.valid), kept.en.eq(fetch)]
            for port, wanted in ((write, 1), (keep, writing.last)):
                m.d.comb += [port.addr.eq(writing.pixel), port.data.eq(total)]
                m.d.comb += port.en.eq(writing.valid & wanted)
            finished.append(
                optionally_delayed(kept.data, f"kept{column}") if self.slow_ram else kept.data
            )

        closed = Signal()
        with m.If(tags[-1].valid & tags[-1].last):
            m.d.sync += [ready.eq(ready + 1), closed.eq(tags[-1].block_ends)]
        with m.If(leaving):
            m.d.sync += self.lane.eq(self.lane + 1)
            with m.If(self.lane.all()):
                m.d.sync += pixel.eq(pixel + 1)
        with m.Elif(closed):
            m.d.sync += [pixel.eq(0), ready.eq(0), closed.eq(0)]

        groups = [Cat(finished[i : i + self.at_once]) for i in range(0, self.size, self.at_once)]
        chosen = Array(groups)[delayed(m, self.lane, self.lead, "lane", reset=False)]
        if self.pooling:
            words = (Value.cast(chosen).word_select(index, 32) for index in range(self.at_once))
            chosen = Cat(Cat(w[:8], Mux(self.maximum, w[7].replicate(24), w[8:])) for w in words)
        m.d.sync += self.drained.eq(closed & ~leaving)
        m.d.comb += [
            self.totals.valid.eq(delayed(m, leaving, self.lead + self._registers, "leaving")),
            self.totals.payload.eq(optionally_delayed(Value.cast(chosen), "chosen")),
        ]
        return m

    def _joined(self, so_far: Value, new: Value) -> Value:
        """Adds, or takes a maximum. A maximum uses the low byte, and is sign-extended later."""
        total = (so_far + new)[:32]
        if not self.pooling:
            return total
        larger = Mux(so_far[:8].as_signed() > new[:8].as_signed(), so_far[:8], new[:8])
        return Cat(Mux(self.maximum, larger, total[:8]), total[8:])
