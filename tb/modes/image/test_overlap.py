"""The row scanner with frames that overlap. Lines take three cycles, so long pauses are quick."""

import cocotb
from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from cocotb.triggers import RisingEdge

from golden.modes.image.readout import Shutter, frame_starts
from hw.modes.image.scanner import RowScanner
from tb.bench import Bench, bench_test, now, to_bits
from tb.runner import run_bench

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


@bench_test(1_000_000)
@cocotb.parametrize(blanking=[0, 1, 6, 0x5555, 0xAAAA])
async def opens_and_reads_each_row_when_the_model_does(dut, blanking):
    bench, pulses = await Bench.start(dut, make), []
    frames = [Shutter(int(bench.rng.integers(12)), bench.rng.random() < 0.3) for _ in range(60)]
    if blanking > 100:
        frames = [Shutter(1), Shutter(blanking - 2)]

    async def watch():
        while True:
            await dut.row_transfer.value_change
            await bench.settle()
            transfer, reset = bench.get("row_transfer"), bench.get("row_reset")
            assert not transfer or bench.get("row_select") == transfer & ~reset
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

    for watcher in (watch, watch_the_gate, watch_the_resets):
        cocotb.start_soon(watcher())
    bench.set(blanking=blanking)
    for frame in frames:
        dut.frame_tvalid.value = 1
        dut.frame_tdata.value = to_bits(bench.block.frame.payload.shape(), frame._asdict())
        await bench.settle()
        await RisingEdge(dut.frame_tready)
        await bench.cycles()
    dut.frame_tvalid.value = 0
    await bench.cycles(6 * ROWS)

    expected = []
    for frame, start in zip(frames, frame_starts(frames, ROWS, blanking), strict=True):
        for row in range(ROWS):
            # A global shutter ends the exposure of all rows at once, and then keeps the light out.
            store = not frame.global_shutter or row == 0
            expected.append((start + row * (not frame.global_shutter), row, True, True))
            expected.append((start + row + max(frame.exposure, 1), row, False, store))
    assert [(line - pulses[0][0], *rest) for line, *rest in pulses] == sorted(expected)
