"""The pattern generator through the sequencer, as the pixels see them."""

import cocotb
import pytest

from golden.modes.coded.formats import Pattern
from golden.modes.coded.patterns import patterns
from hw.modes.coded.patterned_array import PatternedArray
from tb.bench import Bench, bench_test, now
from tb.runner import run_bench
from tb.sequences import extreme

make = PatternedArray


@pytest.mark.parametrize(("width", "height"), [(320, 320), (70, 9), (20, 2)])
def test_sequencer(width, height):
    run_bench(__name__, width=width, height=height)


@bench_test()
@cocotb.parametrize(pattern=list(Pattern))
async def loads_the_models_masks_with_no_gap(dut, pattern):
    bench = await Bench.start(dut, make)
    width, height, rng = bench.parameters.width, bench.parameters.height, bench.rng
    for trial in range(1 if height > 100 else 40 if pattern < Pattern.TILES else 10):
        masks = 3 if height > 100 else 6 if trial else 14
        await check(bench, masks, drawn(rng, pattern, trial > 0, width, height))


def drawn(rng, pattern, extremes, width, height):
    settings = {
        "pattern": pattern,
        "pattern_tiles": int(rng.integers(2**16)),
        "seed": int(rng.integers(2**32)),
    }
    settings |= {
        "pattern_size": int(rng.integers(1, width)),
        "pattern_step": int(rng.integers(1, height) + (pattern == Pattern.WINDOW) * width // 5),
    }
    for name in ("pattern_size", "pattern_step"):
        if extremes and rng.random() < 0.5:
            settings[name] = extreme(rng, 12)
    return settings


async def check(bench, masks, settings):
    dut, width, height = bench.dut, bench.parameters.width, bench.parameters.height
    slot = max(-(-width // 32), 3)
    bench.set(settings=settings)
    await bench.reset()
    frame = cocotb.start_soon(bench.driver("frame").send(masks))
    pulses, before = [], (0, 0)
    while not frame.done():
        await bench.cycles()
        lines, code = bench.get("tg_glob") | bench.get("row_load") << 1, bench.get("code")
        assert code == before[1] or not (lines or before[0]), "CODE moved next to a pulse"
        if lines and not before[0]:
            pulses.append((now(), lines, code))
        assert not (lines and before[0]) or lines == before[0]
        before = lines, code
    times, lines, codes = zip(*pulses, strict=True)
    assert lines == tuple(1 << line for line in range(height + 1)) * masks
    assert times == tuple(range(times[0], times[-1] + 1, slot))
    rows = [
        code.to_bytes(len(dut.code) // 8, "little")
        for line, code in zip(lines, codes, strict=True)
        if line > 1
    ]
    model = patterns(settings, width, height)
    assert b"".join(rows) == b"".join(next(model) for _ in range(masks))
