"""The pixel cell, and through it the popcount and the skip gate for all their inputs."""

import numpy as np
import pytest

from golden.pixel_ctrl.sampling import is_sampled
from hw.pixel_ctrl.cell import PixelCell
from tb.bench import Bench, bench_test
from tb.runner import run_bench
from tb.sequences import patterns

make = PixelCell


@pytest.mark.sim
def test_cell():
    run_bench(__name__, pixel_bits=10)


async def phase(bench, name, **inputs):
    bench.set(phase={name: 1}, **inputs)
    await bench.cycles()
    bench.set(phase={})
    await bench.settle()


@bench_test()
async def samples_for_every_power_up_and_theta(dut):
    bench = await Bench.start(dut, make)
    bench.set(row=1, column=1)
    sampled = [is_sampled(np.arange(1024, dtype=np.uint16), theta).tolist() for theta in range(16)]
    for bits, noise in enumerate(bench.rng.integers(2048, size=1024).tolist()):
        await phase(bench, "power_up", power_up=bits, count=noise, comparator=noise >> 10)
        bench.set(power_up=~bits)
        for theta in range(16):
            await phase(bench, "decide", theta=theta)
            assert int(dut.sample.value) == sampled[theta][bits] * (1024 + bits), (bits, theta)


@bench_test()
async def converts_only_when_selected(dut):
    bench = await Bench.start(dut, make)
    for row, column, convert_all, bits in np.ndindex(2, 2, 2, 2):
        await phase(bench, "power_up", power_up=1023 * bits)
        await phase(bench, "decide", row=row, column=column, convert_all=convert_all, theta=5)
        wanted = row and column and (convert_all or bits)
        assert not bench.get("converting")
        codes = bench.rng.permutation(patterns(bench.rng, 10)).tolist()
        for step, count in enumerate([*codes, ~codes[-1], 5]):  # The last two come too late.
            bench.set(phase={"ramp": 1}, count=count, comparator=step > 5)
            await bench.cycles()
            await bench.settle()
            assert bench.get("converting") == wanted
            assert bench.get("sample") == (1024 + codes[min(step, 5)] if wanted else 0)
        await phase(bench, "hold", column=1)
        assert bench.get("sample") == (1024 + codes[-1] if wanted else 0)
        await phase(bench, "hold", column=0)
        assert bench.get("sample") == 0


@bench_test()
async def has_an_event_after_a_rise_or_a_fall(dut):
    bench = await Bench.start(dut, make)
    for before, rose, fell, row in np.ndindex(2, 2, 2, 2):
        await phase(bench, "power_up", power_up=before, row=row)
        await phase(bench, "rise", comparator=rose)
        await phase(bench, "fall", comparator=fell)
        await phase(bench, "hold", comparator=1)
        assert bench.get("event") == (row and (rose or fell))
