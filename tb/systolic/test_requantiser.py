from fractions import Fraction

import cocotb
import pytest

from golden.systolic.isa import MAX_SHIFT
from golden.systolic.npu import requantise
from hw.systolic.requantiser import Requantiser
from tb.bench import Bench, bench_test, now
from tb.corners import note
from tb.runner import run_bench
from tb.sequences import patterns

make = Requantiser


@pytest.mark.sim
def test_requantiser():
    run_bench(__name__)


def cases(rng):
    """Biased totals, multipliers and shifts."""
    for shift in range(MAX_SHIFT + 1):
        for multiplier in (0, 1, 2**15, 2**16 - 1):
            for total in (-(2**31), -1, 0, 1, 2**31 - 1):
                yield total, multiplier, shift
        # Exact ties, and the least step to either side, round every limit of the output.
        scale = min(max(shift - 20, 0), 15)
        for whole in (-513, -257, -129, -128, -2, -1, 0, 1, 2, 126, 127, 255, 256, 511):
            tie = (2 * whole + 1) << shift >> 1 + scale
            yield from (
                (tie + step, 1 << scale, shift) for step in (-1, 0, 1) if abs(tie) < 2**31 - 1
            )
        # A tie spoilt by one bit, wherever that bit lies.
        for bit in range(shift - 1 - scale):
            if shift - scale < 31:
                yield (1 << shift - 1 - scale) + (1 << bit), 1 << scale, shift
    for _ in range(1000):
        total, multiplier = (
            int(rng.integers(-(2**31), 2**31)) >> int(rng.integers(28)),
            int(rng.integers(2**16)),
        )
        fitting = (total * multiplier).bit_length() - int(rng.choice([*range(4, 10), *range(20)]))
        yield total, multiplier, min(max(fitting, 0), MAX_SHIFT)


def note_corners(exact, shift):
    note("shift", {0: shift == 0, MAX_SHIFT: shift == MAX_SHIFT})
    note("rounding", {"saturated high": exact > 255, "saturated low": exact < -256})
    if exact.denominator == 2 and abs(exact) < 100:
        note("rounding", "tie up" if round(exact) > exact else "tie down")
        note("rounding", {"negative tie": exact < 0})


@bench_test()
@cocotb.parametrize((("zero_point", "relu"), [(0, 0), (-128, 0), (127, 0), (-128, 1), (37, 1)]))
async def equals_the_model(dut, zero_point, relu):
    bench, expected = await Bench.start(dut, make), []
    source, sink = bench.driver("i", 0.1), bench.expect("o", expected)
    bench.set(zero_point=zero_point, relu=relu)
    for total, multiplier, shift in cases(bench.rng):
        bias = int(bench.rng.integers(-(2**31), 2**31))
        expected.append(int(requantise(total, multiplier, shift, zero_point, relu)))
        note_corners(Fraction(total * multiplier, 2**shift), shift)
        channel = {"bias": bias, "multiplier": multiplier, "shift": shift}
        await source.send({"total": total - bias, "channel": channel})
    sent = now()
    await bench.finish()
    assert sink.times[-1] - sent == Requantiser.LATENCY


@bench_test()
@cocotb.parametrize(relu=[0, 1])
async def adds_and_clips_at_any_zero_point(dut, relu):
    bench, expected = await Bench.start(dut, make), []
    source, channel = bench.driver("i"), {"bias": 0, "multiplier": 1, "shift": 0}
    bench.expect("o", expected)
    for point in (code - 128 for code in patterns(bench.rng, 8)):
        bench.set(zero_point=point, relu=relu)
        for total in range(-260, 260):
            expected.append(int(requantise(total, 1, 0, point, relu)))
            await source.send({"total": total, "channel": channel})
        await bench.finish(quiet=1)
