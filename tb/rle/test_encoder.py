import cocotb
import numpy as np
import pytest

from golden.link.wire import MAX_RICE, RAW
from hw.rle.code import word_layout
from hw.rle.encoder import RleEncoder
from tb.bench import STALLS, Bench, bench_test, now
from tb.corners import CORNERS, note
from tb.rle import lines
from tb.runner import run_bench

make = RleEncoder


@pytest.mark.parametrize("pixel_bits", [8, pytest.param(10, marks=pytest.mark.sim)])
@pytest.mark.parametrize("delta", [False, True])
def test_encoder(pixel_bits, delta):
    run_bench(__name__, pixel_bits=pixel_bits, delta=delta)


async def encode(bench, source, expected, line):
    if delta := bench.block.delta:
        (line,) = lines.with_differences(bench.rng, [line], delta)
        bench.set(differences=line.differences)
    if delta or bench.get("rice") != line.rice:  # Otherwise the lines follow with no gap.
        bench.set(rice=line.rice)
        await bench.cycles()
    expected += lines.words(line.coded, line.bits, delta)
    await source.send_all(line.pixels)
    if not delta:
        note_corners(line)


def note_corners(line):
    note("Rice parameter", line.rice)
    note("sampled value", {"0": 0 in line.values, "full scale": 2**line.bits - 1 in line.values})
    runs, most = np.diff(np.flatnonzero(line.mask), prepend=-1) - 1, 1 << line.rice
    if line.rice == 0:
        note("last code word ends at bit", (len(line.mask) + len(runs) * line.bits - 1) % 32)
    elif line.rice == MAX_RICE:
        lengths = (0, most - 1, most, most + 1, 2 * most)
        note("run", {name: n in runs for name, n in zip(CORNERS["run"], lengths, strict=True)})


@bench_test()
@cocotb.parametrize((("gaps", "stalls"), STALLS))
async def equals_the_model(dut, gaps, stalls):
    bench, expected = await Bench.start(dut, make), []
    source = bench.driver("pixels", gaps)
    bench.expect("words", expected, stalls)
    bits = bench.parameters.pixel_bits
    for line in (*lines.random_lines(bench.rng, bits), *lines.boundary_lines(bench.rng, bits)):
        await encode(bench, source, expected, line)
    await bench.finish()


@bench_test()
async def takes_a_pixel_per_clock(dut):
    bench, expected = await Bench.start(dut, make), []
    source, sink = bench.driver("pixels"), bench.expect("words", expected)
    for line in lines.densest_lines(bench.rng, bench.parameters.pixel_bits):
        await encode(bench, source, expected, line)
        sent = now()
        await bench.finish(quiet=10)
        assert source.stalls == 0
        assert sink.times[-1] - sent in (2, 3)


@bench_test()
async def stalls_only_once_it_has_a_second_word_to_give(dut):
    bench, taken = await Bench.start(dut, make), 0
    bench.set(rice=RAW)
    await bench.cycles()
    cocotb.start_soon(bench.driver("pixels").send_all([{"sampled": 1}] * 12))
    for _ in range(12):
        await bench.cycles()
        taken += int(dut.pixels_tvalid.value) & int(dut.pixels_tready.value)
    bits = bench.block.pixel_bits
    assert taken == -(-2 * word_layout(bits, bench.block.delta)["data"].width // bits)
