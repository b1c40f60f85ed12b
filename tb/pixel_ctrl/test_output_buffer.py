from itertools import combinations_with_replacement

import cocotb
import pytest

from hw.pixel_ctrl.output_buffer import OutputBuffer
from tb.bench import STALLS, Bench, bench_test, now
from tb.runner import FULL_SIZE, run_bench

make = OutputBuffer


@pytest.mark.parametrize("entries", [5, pytest.param(400, marks=FULL_SIZE)])
def test_output_buffer(entries):
    run_bench(__name__, entries=entries, bits=11)


@bench_test()
@cocotb.parametrize((("gaps", "stalls"), STALLS))
async def gives_the_chosen_entries_of_each_line(dut, gaps, stalls):
    bench, expected = await Bench.start(dut, make), []
    source, sink = bench.driver("lines", gaps), bench.expect("serial", expected, stalls)
    entries = bench.parameters.entries
    ranges = [(0, entries - 1), (0, 0), (entries - 1, entries - 1), (1, 3)]
    for first, last in combinations_with_replacement(range(5), 2) if entries == 5 else ranges:
        bench.set(first=first, last=last)
        lines = bench.rng.integers(2048, size=(3, entries))
        chosen = lines[:, first : last + 1].ravel().tolist()
        expected += [{"entry": v, "last": int(i == len(chosen) - 1)} for i, v in enumerate(chosen)]
        due = now() + 2
        await source.send_all({"entries": line, "last": i == 2} for i, line in enumerate(lines))
        await bench.finish(quiet=3)
        if not gaps and not stalls:
            assert sink.times[-len(chosen) :] == list(range(due, due + len(chosen)))


@bench_test(1000)
async def serves_a_sink_that_waits_for_valid(dut):
    """AXI4-Stream lets a sink do so. A source that waited for `ready` would then never send."""
    bench, got = await Bench.start(dut, make), []
    lines = bench.rng.integers(2048, size=(3, bench.parameters.entries))
    bench.set(first=1, last=3)
    cocotb.start_soon(bench.driver("lines", 0.8).send_all({"entries": line} for line in lines))
    while len(got) < 9:
        await bench.cycles()
        valid, ready = int(dut.serial_tvalid.value), int(dut.serial_tready.value)
        got += [int(dut.serial_tdata.value) % 2048] if valid and ready else []
        dut.serial_tready.value = valid and not ready
    assert got == lines[:, 1:4].ravel().tolist()
