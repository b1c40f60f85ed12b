"""The row scanner alone, where a line can take one cycle and the longest exposure is quick."""

import cocotb
from cocotb.triggers import Timer

from hw.modes.image.scanner import RowScanner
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
