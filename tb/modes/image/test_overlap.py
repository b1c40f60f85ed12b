"""The row scanner with frames that overlap. Lines take three cycles, so long pauses are quick."""

import cocotb
from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from cocotb.triggers import RisingEdge

from golden.modes.image.readout import Shutter, frame_starts
from hw.modes.image.scanner import RowScanner
from tb.bench import Bench, bench_test, now, to_bits
from tb.runner import run_bench
from tb.sequences import patterns

ROWS = 5
STROBES = ("clear", "transfer", "advance")


class Stepped(wiring.Component):
    def __init__(self):
        self.scanner = scanner = RowScanner(rows=ROWS, overlap=True)
        kept = {k: v for k, v in scanner.signature.members.items() if k not in STROBES}
        super().__init__(kept)
        vars(self).update({name: getattr(scanner, name) for name in kept})

    def elaborate(self, platform):
        m, step = Module(), Signal(3, init=1)
        m.submodules.scanner = self.scanner
        m.d.sync += step.eq(step.rotate_left(1))
        m.d.comb += Cat(getattr(self.scanner, name) for name in STROBES).eq(step)
        return m


make = Stepped


def test_overlap():
    run_bench(__name__)


def ask_for(bench, frame):
    bench.dut.frame_tvalid.value = 1
    bench.dut.frame_tdata.value = to_bits(bench.block.frame.payload.shape(), frame._asdict())


async def run(bench, frame):
    ask_for(bench, frame)
    await bench.settle()
    await RisingEdge(bench.dut.frame_tready)
    await bench.cycles()


@bench_test(1_000_000)
@cocotb.parametrize((("blanking", "long"), [(0, 0), (1, 0), (2, 0), (6, 0), (13, 0), (3, 1)]))
async def opens_and_reads_each_row_when_the_model_does(dut, blanking, long):
    bench, pulses, resets = await Bench.start(dut, make), [], []
    frames = [Shutter(int(bench.rng.integers(12)), bench.rng.random() < 0.3) for _ in range(60)]
    if long:
        frames = [Shutter(2**bit + 2) for bit in range(4, 16)]

    async def watch():
        while True:
            await dut.row_transfer.value_change
            await bench.settle()
            transfer, reset = bench.get("row_transfer"), bench.get("row_reset")
            assert not transfer or bench.get("row_select") == transfer & ~reset
            if transfer:
                select = transfer & ~reset
                assert (bench.get("reading"), bench.get("begun")) == (select > 0, select > 1)
            rows = [row for row in range(ROWS) if transfer >> row & 1]
            store = bench.get("store")
            pulses.extend((now() // 3, row, bool(reset >> row & 1), store) for row in rows)

    async def watch_the_gate():
        """It opens only for a rolling frame, or for one pulse that reaches a row."""
        while True:
            await dut.store.rising_edge
            await bench.settle()
            assert not frame.global_shutter or bench.get("row_transfer")

    async def watch_the_resets():
        """A reset that opens no row is for the row that is being read."""
        while True:
            await dut.row_reset.value_change
            await bench.settle()
            alone = bench.get("row_reset") & ~bench.get("row_transfer")
            assert alone in (0, bench.get("row_select"))
            resets.extend((now() + 1, row) for row in range(ROWS) if alone >> row & 1)

    for watcher in (watch, watch_the_gate, watch_the_resets):
        cocotb.start_soon(watcher())
    bench.set(blanking=blanking)
    await bench.cycles(bench.rng.integers(9, 12))
    asked = now() // 3
    for frame in frames:
        await run(bench, frame)
    dut.frame_tvalid.value = 0
    await bench.cycles(6 * ROWS)
    assert pulses[0][0] - asked <= 2 and not bench.get("store")
    read = [(line, row) for line, row, opened, _ in pulses if not opened]
    assert [(cycle // 3, row) for cycle, row in resets] == read

    expected = []
    for frame, start in zip(frames, frame_starts(frames, ROWS, blanking), strict=True):
        for row in range(ROWS):
            # A global shutter ends the exposure of all rows at once, and then keeps the light out.
            store = not frame.global_shutter or row == 0
            expected.append((start + row * (not frame.global_shutter), row, True, True))
            expected.append((start + row + max(frame.exposure, 1), row, False, store))
    assert [(line - pulses[0][0], *rest) for line, *rest in pulses] == sorted(expected)


@bench_test()
async def waits_out_any_blanking(dut):
    """Each exposure is nearly as long as the blanking, and a reset cuts it short as it opens."""
    bench = await Bench.start(dut, make)
    powers = [2**bit for bit in range(2, 16)]
    for exposure in (*powers, *(power - 2 for power in powers), *patterns(bench.rng, 16)):
        blanking = min(exposure + int(bench.rng.integers(3, 9)), 0xFFFF)
        frames, opened = [Shutter(1), Shutter(exposure)], []
        bench.set(blanking=blanking)
        first = cocotb.start_soon(run(bench, frames[0]))
        while len(opened) < 2:
            await bench.cycles()
            await bench.settle()
            if first.done():
                ask_for(bench, frames[1])
            if bench.get("row_reset") & bench.get("row_transfer") & 1:
                opened.append(now() // 3)
        assert [line - opened[0] for line in opened] == list(frame_starts(frames, ROWS, blanking))
        await bench.reset()
