"""The row scanner alone, where a line can take one cycle and the longest exposure is quick."""

import cocotb
from cocotb.triggers import Timer

from hw.modes.image.scanner import RowScanner, row_members
from tb.bench import PERIOD_NS, Bench, bench_test
from tb.runner import run_bench

make = RowScanner


def test_scanner():
    run_bench(__name__, rows=9)


@bench_test()
@cocotb.parametrize(global_shutter=[0, 1])
async def reads_each_row_one_exposure_after_it_opens(dut, global_shutter):
    bench = await Bench.start(dut, make)
    rows, pulses = bench.parameters.rows, []

    async def watch():
        while True:
            await dut.row_transfer.value_change
            await bench.settle()
            pulses.append((cocotb.utils.get_sim_time("ns") // PERIOD_NS, bench.get("row_transfer")))

    cocotb.start_soon(watch())
    for exposure in (rows + 1, 0x5555, 0xAAAA, 0xFFFF):
        bench.set(transfer=1, advance=1)
        dut.frame_tvalid.value, dut.frame_tdata.value = 1, exposure | global_shutter << 16
        await Timer((exposure + rows - 1) * PERIOD_NS + 1, "ns")
        assert dut.frame_tready.value
        await bench.cycles()
        bench.set(transfer=0, advance=0)
        dut.frame_tvalid.value = 0
        await bench.cycles(3)
        one_by_one = [*(1 << row for row in range(rows)), 0]
        opened = enumerate([2**rows - 1, 0] if global_shutter else one_by_one)
        lines = [(time - pulses[0][0], value) for time, value in pulses]
        assert lines == [*opened, *enumerate(one_by_one, exposure)]
        pulses.clear()


async def run_frame(bench, exposure, global_shutter, lines=None):
    """Checks every output in every cycle of a frame, or of its first ``lines``."""
    dut, rows, end = bench.dut, bench.parameters.rows, max(exposure, 1)
    dut.frame_tvalid.value, dut.frame_tdata.value = 1, exposure | global_shutter << 16
    for line in range(lines or end + rows):
        selected = 1 << line - end if line >= end else 0
        opening = (2**rows - 1) * (line == 0) if global_shutter else (1 << line) % 2**rows
        for strobe in ("clear", None, "transfer", None, "advance"):
            clear, transfer, advance = (strobe == name for name in ("clear", "transfer", "advance"))
            bench.set(clear=clear, transfer=transfer, advance=advance)
            await bench.cycles()
            assert bench.get("reading") == bool(selected)
            assert int(dut.frame_tready.value) == (advance and line == end + rows - 1)
            await bench.settle()
            assert bench.get("row_select") == selected
            assert bench.get("row_reset") == opening * transfer | selected * clear
            assert bench.get("row_transfer") == (opening | selected) * transfer
            assert bench.get("store") == (not global_shutter or (transfer and line in (0, end)))
    dut.frame_tvalid.value = dut.advance.value = 0


async def check_at_rest(bench):
    await bench.settle()
    assert not any(map(bench.get, ("reading", *row_members(1))))


@bench_test()
@cocotb.parametrize(global_shutter=[0, 1])
async def drives_each_line_a_cycle_after_its_strobe(dut, global_shutter):
    bench = await Bench.start(dut, make)
    for exposure in (*range(bench.parameters.rows + 2), 16, 32):
        await run_frame(bench, exposure, global_shutter)
        await bench.cycles(2)
        await check_at_rest(bench)


@bench_test()
async def sees_each_bit_of_the_exposure_and_stops_at_reset(dut):
    bench = await Bench.start(dut, make)
    for bit in range(16):
        await run_frame(bench, 1 << bit, bit % 2, lines=8)
        dut.frame_tvalid.value = dut.transfer.value = 1
        await bench.reset()
        dut.frame_tvalid.value = dut.transfer.value = 0
        await check_at_rest(bench)
