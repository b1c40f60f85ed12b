import cocotb
import numpy as np
import pytest

from golden import rle
from hw.rle.decoder import RleDecoder
from tb.bench import STALLS, Bench, bench_test
from tb.corners import note
from tb.rle import lines
from tb.runner import run_bench

LONGEST = 4095


def make(pixel_bits, delta=False):
    return RleDecoder(pixel_bits=pixel_bits, max_length=LONGEST, delta=delta)


@pytest.mark.parametrize("pixel_bits", [8, pytest.param(10, marks=pytest.mark.sim)])
@pytest.mark.parametrize("delta", [False, True])
def test_decoder(pixel_bits, delta):
    run_bench(__name__, pixel_bits=pixel_bits, delta=delta)


def drawn(bench, *kinds):
    made = (line for kind in kinds for line in kind(bench.rng, bench.parameters.pixel_bits))
    return lines.with_differences(bench.rng, made, bench.block.delta)


async def decode(bench, source, caller, line, coded):
    """Returns whether the decoder found the bytes malformed. Unused bytes of a word are noise."""
    if bench.block.delta:
        bench.set(differences=line.differences)
    words = lines.words(coded, line.bits, bench.block.delta)
    words[-1]["data"] |= 0xA5C3_5A00 << 8 * words[-1]["top_byte"] & 0xFFFF_FFFF
    feeding = cocotb.start_soon(source.send_all(words))
    await caller.send({"length": len(line.mask), "rice": line.rice})
    malformed = bench.get("malformed")
    assert feeding.done(), "the decoder left some of the line's words untaken"
    return malformed


@bench_test()
@cocotb.parametrize((("gaps", "stalls"), STALLS))
async def equals_the_model(dut, gaps, stalls):
    bench, expected = await Bench.start(dut, make), []
    source, caller = bench.driver("words", gaps), bench.driver("line")
    bench.expect("pixels", expected, stalls)
    for line in drawn(bench, lines.random_lines, lines.boundary_lines):
        expected += line.pixels
        assert not await decode(bench, source, caller, line, line.coded)
    await bench.finish()


@bench_test()
async def counts_lines_up_to_the_longest(dut):
    bench, expected = await Bench.start(dut, make), []
    source, caller = bench.driver("words"), bench.driver("line")
    bench.expect("pixels", expected)
    for length in (LONGEST, 0x555):
        line = lines.line(bench.rng, bench.rng.random(length) < 0.01, 6, bench.block.pixel_bits)
        expected += line.pixels
        assert not await decode(bench, source, caller, line, line.coded)
    await bench.finish()


@bench_test()
async def gives_a_pixel_per_clock(dut):
    bench, expected = await Bench.start(dut, make), []
    source, caller, sink = (
        bench.driver("words"),
        bench.driver("line"),
        bench.expect("pixels", expected),
    )
    for line in drawn(bench, lines.densest_lines):
        expected += line.pixels
        await decode(bench, source, caller, line, line.coded)
        await bench.finish()
        assert (np.diff(sink.times[-len(line.mask) :]) == 1).all()


@bench_test()
async def refuses_what_the_model_refuses_and_never_overruns(dut):
    bench = await Bench.start(dut, make)
    source, caller = bench.driver("words", 0.2), bench.driver("line")
    sink, rng, verdicts = bench.monitor("pixels", 0.2), bench.rng, set()
    sink.add_callback((pixels := []).append)
    for line in drawn(bench, *[lines.random_lines] * 10):
        coded, at = bytearray(line.coded), rng.integers(len(line.coded))
        match rng.integers(4):
            case 0:
                coded[at] ^= 1 << rng.integers(8)
            case 1:
                coded[-1] ^= 1 << rng.integers(8)
            case 2:
                del coded[at + 1 :]
            case 3:
                coded += bytes([rng.choice([0, 255])]) * int(rng.integers(1, 20))
        pixels.clear()
        malformed = await decode(bench, source, caller, line, coded)
        while not (pixels and pixels[-1]["last"]):
            await bench.cycles()
        assert len(pixels) == len(line.mask)
        try:
            line.mask, line.values = rle.decode(
                bytes(coded), len(line.mask), line.rice, line.bits, line.differences
            )
        except rle.MalformedRuns:
            assert malformed
        else:
            assert not malformed and pixels == line.pixels
        verdicts.add(malformed)
        note("code words", "malformed" if malformed else "sound")
    assert verdicts == {0, 1}
