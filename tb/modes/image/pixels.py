"""The analog half of a conventional sensor: pixels that obey RST, TX and SEL, and comparators."""

import cocotb
import numpy as np
from amaranth import Cat, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from cocotb.triggers import RisingEdge

from golden.modes.image.timing import line_cycles, reset_ramp
from tb.bench import now


class Compared(wiring.Component):
    """With the comparators as logic, so that Python has work to do only at each ``pulse``."""

    def __init__(self, readout, **probes):
        self.config, self.readout = readout.config, readout
        members = readout.signature.members
        kept = {name: member for name, member in members.items() if name not in ("ramp", "below")}
        levels = data.ArrayLayout(self.config.pixel_bits + 1, self.config.width)
        shown = {name: Out(value.shape()) for name, value in probes.items()}
        super().__init__(kept | shown | {"levels": In(levels), "pulse": Out(1)})
        vars(self).update({name: getattr(readout, name) for name in kept})
        self._probes = probes

    def elaborate(self, platform):
        m = Module()
        m.submodules.readout = readout = self.readout
        m.d.sync += (stored := Signal()).eq(readout.store)
        m.d.comb += readout.below.eq(Cat(readout.ramp < level for level in self.levels))
        m.d.comb += self.pulse.eq(
            Cat(self.row_reset, self.row_transfer, self.store & ~stored).any()
        )
        m.d.comb += [getattr(self, name).eq(value) for name, value in self._probes.items()]
        return m


class Pixels:
    """``light(rows, start, end)`` is the charge that they collect between two times.

    Times are in lines, from the first TX. Each column has an offset, and each reset leaves some
    noise behind. While ``store`` is high, the light reaches every pixel's storage node. A test that
    knows the shutter to be rolling can save that work with ``rolling``.
    """

    def __init__(self, bench, light):
        self.bench, self.config, self.light = bench, bench.block.config, light
        shape, quarter = (self.config.height, self.config.width), reset_ramp(self.config.pixel_bits)
        self.offsets = bench.rng.uniform(0.2, 0.8, shape[1]) * quarter
        self.stored, self.node = np.zeros((2, *shape))
        self.samples = np.zeros((2, *shape))
        self.since, self.first, self.rolling = np.zeros(shape[0]), None, False
        self.opened = []
        """The time at which each frame's first row was opened."""
        cocotb.start_soon(self._run())

    async def _run(self):
        bench, rows = self.bench, np.arange(self.config.height)
        while True:
            await RisingEdge(bench.dut.pulse)
            await bench.settle()
            reset, transfer, select = (
                np.array([lines >> row & 1 for row in rows.tolist()], bool)
                for lines in map(bench.get, ("row_reset", "row_transfer", "row_select"))
            )
            self.first = self.first or (now() if transfer.any() else None)
            time = (now() - (self.first or now())) / line_cycles(self.config.pixel_bits)
            self.opened += [time] * bool(reset[0] and transfer[0])
            if bench.get("store"):
                moving = transfer | (not self.rolling)
                self.stored[moving] += self.light(
                    rows[moving, None], self.since[moving, None], time
                )
                self.since[moving] = time
            self.node[transfer] += self.stored[transfer]
            self.stored[transfer] = 0
            self.node[reset] = bench.rng.uniform(-5, 5, self.node[reset].shape)
            assert select.sum() <= 1
            for row in rows[select]:
                self.samples[int(transfer[row]), row] = level = self.offsets + self.node[row]
                bench.set(levels=np.ceil(level).clip(0, 2 * 2**self.config.pixel_bits - 1))


def changing(scene):
    """The ``light`` of a scene: each pixel's charge in each line, as ``[line, y, x]``."""
    before = np.cumsum(scene, axis=0, dtype=int) - scene

    def by(time, rows):
        line = np.minimum(np.floor(time).astype(int), len(scene) - 1)
        return before[line, rows][:, 0] + (time - line) * scene[line, rows][:, 0]

    return lambda rows, start, end: by(end, rows) - by(start, rows)
