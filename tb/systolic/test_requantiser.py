from fractions import Fraction
from functools import cache

import cocotb
import numpy as np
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


@cache
def factors(*products):
    """A total and a multiplier for the first of these products that has them."""
    for product in products:
        if abs(product) < 2**31:
            return product, 1
        multipliers = np.arange((abs(product) >> 31) + 1, 2**16)
        for multiplier in multipliers[product % multipliers == 0].tolist():
            return product // multiplier, multiplier
    raise ValueError("none has")


def cases(rng):
    """Biased totals, multipliers and shifts."""
    # One bit of the product alone spoils a tie, or makes the result too large either way.
    for shift in range(0, MAX_SHIFT, 8):
        for bit in range(min(shift - 1, 15)):
            ties = (4 * even + 1 << shift - 1 for even in range(9))
            yield *factors(*(tie + (1 << bit) for tie in ties)), shift
        for bit in range(shift + 8, 47):
            total, multiplier = factors(*((1 << bit) + small for small in range(1, 50)))
            yield from ((total, multiplier, shift), (-total, multiplier, shift))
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
    for _ in range(750):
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
    source, sink = bench.driver("i", 0.05), bench.expect("o", expected)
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


@bench_test()
async def forgets_its_work_at_a_reset_and_then_holds_still(dut):
    bench = await Bench.start(dut, make)
    job = {"total": -1, "channel": {"multiplier": 1}}
    await bench.driver("i").send_all([job] * Requantiser.LATENCY)
    await bench.reset()
    for _ in range(Requantiser.LATENCY):
        await bench.cycles()
        assert dut.o_tvalid.value == 0 and dut.o_tdata.value == 0
