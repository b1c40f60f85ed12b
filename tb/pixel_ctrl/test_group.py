"""The chip's group of pixels, a whole frame at a time."""

import numpy as np
import pytest

from golden.pixel_ctrl.events import STRIDES
from golden.pixel_ctrl.sampling import is_sampled
from golden.timing import GROUP
from hw.pixel_ctrl.group import PixelGroup
from tb.analog import as_bits
from tb.bench import Bench, bench_test
from tb.runner import run_bench

make = PixelGroup


@pytest.mark.parametrize(
    "pixel_bits",
    [pytest.param(8, marks=pytest.mark.signoff), pytest.param(10, marks=pytest.mark.sim)],
)
def test_group(pixel_bits):
    run_bench(__name__, pixel_bits=pixel_bits)


async def phase(bench, name, **inputs):
    """What the phase does not read is noise."""
    noise = {port: bench.rng.integers(1 << GROUP) for port in ("columns", "comparators")}
    noise |= {"count": bench.rng.integers(1024), "power_up": bench.rng.integers(1024, size=GROUP)}
    bench.set(phase={name: 1}, **noise | inputs)
    await bench.cycles()


@bench_test()
async def each_pixel_keeps_its_own_event_decision_and_code(dut):
    bench = await Bench.start(dut, make)
    rng, bits = bench.rng, bench.parameters.pixel_bits
    ones = np.array([word.bit_count() for word in range(1024)])
    for _ in range(200):
        rose, fell, wanted = rng.random((3, GROUP)) < [[0.3], [0.3], [0.8]]
        row, convert_all, theta = rng.random() < 0.9, rng.random() < 0.1, rng.integers(26) % 16
        await phase(bench, "rise", comparators=as_bits(rose), row=row)
        await phase(bench, "fall", comparators=as_bits(fell))
        stride, row_off = rng.choice(STRIDES), rng.random() < 0.3
        assert not bench.get("holding")
        await phase(bench, "hold", hold_off=stride - 1, row_off=row_off)
        assert bench.get("holding") == as_bits((np.arange(GROUP) % stride == 0) & (not row_off))
        assert bench.get("events") == as_bits((rose | fell) & row)

        close = np.flatnonzero(abs(ones - min(theta, 9) - 0.5) < 2)  # Either side of θ.
        words = rng.choice(close, GROUP).astype(np.uint16)
        await phase(bench, "power_up", power_up=words, count=0)
        bench.set(theta=theta, convert_all=convert_all)
        for x in range(GROUP):
            await phase(bench, "decide", columns=int(wanted[x]) << x)
        sampled = wanted & row & (is_sampled(words, theta) | convert_all)

        codes = np.sort(rng.choice(1 << bits, 6, replace=False))
        levels = rng.choice(codes, GROUP)
        for count in codes:
            await phase(bench, "ramp", count=count, comparators=as_bits(count > levels))
            assert bench.get("converting") == as_bits(sampled)
        for x in rng.permutation(2 * GROUP) % GROUP:
            await phase(bench, "hold", columns=1 << x)
            assert bench.get("sample") == sampled[x] * (1 << bits | levels[x])
            assert not bench.get("converting")
