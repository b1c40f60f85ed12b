import itertools

import pytest

from hw.pixel_ctrl.decoder import RangeDecoder
from tb.bench import Bench, bench_test
from tb.runner import run_bench

make = RangeDecoder


@pytest.mark.sim
@pytest.mark.parametrize("lines", [13, 400, 640])
def test_decoder(lines):
    run_bench(__name__, lines=lines)


@bench_test()
async def selects_exactly_the_range(dut):
    bench = await Bench.start(dut, make)
    lines = bench.parameters.lines
    most = 2 ** len(dut.first) - 1  # A bound may lie beyond the last line.
    ends = range(most + 1) if lines < 32 else [0, 1, lines - 2, lines - 1, lines, most]
    pairs = [*itertools.product(ends, ends), *bench.rng.integers(lines, size=(1400, 2)).tolist()]
    for first, last in pairs:
        bench.set(first=first, last=last)
        await bench.settle()
        assert bench.get("select") == sum(1 << line for line in range(lines)[first : last + 1])
