"""The pattern generator through the sequencer, as the pixels see them."""

import cocotb
import pytest
from cocotb.triggers import RisingEdge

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
    for trial in range(1 if height > 100 else 20 if pattern < Pattern.TILES else 10):
        frames = [3] if height > 100 else [trial % 3, 4] if trial else [14]
        await check(bench, frames, drawn(rng, pattern, trial > 0, width, height))
    if height < 100 and pattern < Pattern.TILES:
        side = width if pattern == Pattern.WINDOW else height
        for step in (side // 2, side - 1, side, side + 1):  # The edge is hit, or missed by one.
            await check(bench, [3], drawn(rng, pattern, False, side, 2) | {"pattern_step": step})
        for bit in range(12):
            sizes = {"pattern_size": 1 << bit, "pattern_step": 1 << bit | 1}
            await check(bench, [2], drawn(rng, pattern, False, width, height) | sizes)
        sizes = {"pattern_size": 2, "pattern_step": height - 1}  # A window moves down too.
        await check(bench, [12], drawn(rng, pattern, False, width, height) | sizes)


@bench_test()
async def counts_the_masks_of_a_long_frame(dut):
    bench = await Bench.start(dut, make)
    if bench.parameters.height > 100:
        pytest.skip("the counter is the same at any size")
    dut.frame_tdata.value, dut.frame_tvalid.value = 767, 1
    await RisingEdge(dut.tg_glob)
    start = now()
    await RisingEdge(dut.frame_tready)
    assert now() - start == 767 * bench.block.mask_cycles - 3  # It ends with its last slot.


def drawn(rng, pattern, extremes, width, height):
    settings = {
        "pattern": pattern,
        "pattern_tiles": int(rng.integers(2**16)),
        "seed": int(rng.integers(2**32)),
    }
    settings |= {
        "pattern_size": int(rng.integers(1, height if pattern == Pattern.LINES else width)),
        "pattern_step": int(rng.integers(1, height) + (pattern == Pattern.WINDOW) * width // 5),
    }
    for name in ("pattern_size", "pattern_step"):
        if extremes and rng.random() < 0.5:
            settings[name] = extreme(rng, 12)
    return settings


async def check(bench, frames, settings):
    """``frames`` has the requests that follow one reset. The pattern runs on through them."""
    model = patterns(settings, bench.parameters.width, bench.parameters.height)
    bench.set(settings=settings)
    await bench.reset()
    for masks in frames:
        assert await load(bench, masks) == b"".join(next(model) for _ in range(max(masks, 1)))
        for _ in range(bench.rng.integers(5)):
            await bench.cycles()
            assert not (
                bench.get("tg_glob") or bench.get("row_load") or bench.dut.frame_tready.value
            )


async def load(bench, masks):
    """Checks the pulses of one frame, and returns the rows that they latch."""
    dut, width, height = bench.dut, bench.parameters.width, bench.parameters.height
    slot = max(-(-width // 32), 3)
    frame = cocotb.start_soon(bench.driver("frame").send(masks))
    pulses, before = [], (0, 0)
    while not frame.done():
        await bench.cycles()
        lines, code = bench.get("tg_glob") | bench.get("row_load") << 1, bench.get("code")
        assert code == before[1] or not (lines or before[0]), "CODE moved next to a pulse"
        if lines and not before[0]:
            pulses.append((now(), lines, code))
        if before[0] and not lines:
            assert now() - pulses[-1][0] == slot - 2, "a pulse has the wrong length"
        assert not (lines and before[0]) or lines == before[0]
        before = lines, code
    times, lines, codes = zip(*pulses, strict=True)
    assert lines == tuple(1 << line for line in range(height + 1)) * max(masks, 1)
    assert times == tuple(range(times[0], times[-1] + 1, slot))
    return b"".join(
        code.to_bytes(len(dut.code) // 8, "little")
        for line, code in zip(lines, codes, strict=True)
        if line > 1
    )
