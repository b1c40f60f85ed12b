import random
from bisect import bisect
from dataclasses import replace

import cocotb
import numpy as np
import pytest

from golden import rle
from golden.link.wire import MAX_RICE, RAW
from golden.rle.differences import CHOICES, ESCAPE
from hw.rle.decoder import RleDecoder
from tb.bench import STALLS, Bench, bench_test, now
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


def noisy_words(bench, coded):
    """The unused bytes of the last word are noise."""
    words = lines.words(coded, bench.block.pixel_bits, bench.block.delta)
    words[-1]["data"] |= random.getrandbits(24) << 8 * (words[-1]["top_byte"] + 1)
    return words


async def request(bench, caller, line):
    """Returns whether the decoder found the bytes malformed."""
    if bench.block.delta:
        bench.set(differences=line.differences)
    await caller.send({"length": len(line.mask), "rice": line.rice})
    return bench.get("malformed")


async def decode(bench, source, caller, line, coded):
    feeding = cocotb.start_soon(source.send_all(noisy_words(bench, coded)))
    malformed = await request(bench, caller, line)
    assert feeding.done(), "the decoder left some of the line's words untaken"
    return malformed


@bench_test()
@cocotb.parametrize((("gaps", "stalls"), STALLS))
async def equals_the_model(dut, gaps, stalls):
    bench, expected = await Bench.start(dut, make), []
    source, caller = bench.driver("words", gaps), bench.driver("line")
    bench.expect("pixels", expected, stalls)
    made = list(drawn(bench, lines.random_lines, lines.boundary_lines))
    words = [word for line in made for word in noisy_words(bench, line.coded)]
    feeding = cocotb.start_soon(source.send_all(words))  # The next line's words must wait.
    for line in made:
        expected += line.pixels
        assert not await request(bench, caller, line)
    assert feeding.done()
    await bench.finish()


@bench_test()
async def counts_lines_up_to_the_longest_and_waits_for_slow_words(dut):
    bench, expected = await Bench.start(dut, make), []
    source, caller = bench.driver("words", 0.8), bench.driver("line")
    bench.expect("pixels", expected)
    for length, rate, rice in ((LONGEST, 0.01, 6), (0x555, 0.01, 6), (60, 1, 6), (60, 1, MAX_RICE)):
        line = lines.line(bench.rng, bench.rng.random(length) < rate, rice, bench.block.pixel_bits)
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
        first_word = now() + 2  # The request takes a cycle to begin.
        await decode(bench, source, caller, line, line.coded)
        await bench.finish()
        assert (np.diff(sink.times[-len(line.mask) :]) == 1).all()
        assert sink.times[-len(line.mask)] == first_word + 2


def damaged_lines(bench):
    """Lines, each with bytes that may not be its code."""
    rng, bits = bench.rng, bench.block.pixel_bits
    for line in drawn(bench, *[lines.random_lines] * 7):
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
        yield line, coded
    # The least that can be wrong: a bit of the padding, or a few zeros or bits too many or too few.
    yield from ((lines.line(rng, [0], 0, bits), bytes([1 | 1 << bit])) for bit in range(1, 8))
    for skipped in range(8):
        line = lines.line(rng, [0] * skipped + [1], 0, bits)
        yield line, line.coded[:-1]
        yield from ((line, line.coded + bytes(spare)) for spare in (1, 2, 4, 8))
    # An escape, for steps on both sides of the largest that has a short word.
    for differences in CHOICES[1:] if bench.block.delta else ():
        line = replace(lines.line(rng, [1], RAW, bits), differences=differences)
        for folded in ((ESCAPE << differences - 1) - 1, *(1 << bit for bit in range(bits))):
            yield line, ((folded + 1 << ESCAPE) - 1).to_bytes(2, "little")


def held_in(size, line):
    """The line, with the samples skipped whose words end beyond ``size`` bytes."""
    ends = np.flatnonzero(line.mask) + 1

    def needed(index):
        start = replace(line, mask=line.mask[: ends[index]], values=line.values[: index + 1])
        return len(start.coded)

    kept = bisect(range(len(ends)), size, key=needed)
    return replace(line, mask=line.mask & (line.mask.cumsum() <= kept), values=line.values[:kept])


@bench_test()
async def refuses_what_the_model_refuses_and_never_overruns(dut):
    bench = await Bench.start(dut, make)
    source, caller = bench.driver("words", 0.2), bench.driver("line")
    sink, verdicts = bench.monitor("pixels", 0.2), set()
    sink.add_callback((pixels := []).append)
    for line, coded in damaged_lines(bench):
        pixels.clear()
        malformed = await decode(bench, source, caller, line, coded)
        while not (pixels and pixels[-1]["last"]):
            await bench.cycles()
        assert len(pixels) == len(line.mask)
        if line.coded.startswith(coded[: len(line.coded)]):  # Only cut short, or too long.
            assert pixels == held_in(len(coded), line).pixels
        try:
            mask, values = rle.decode(
                bytes(coded), len(line.mask), line.rice, line.bits, line.differences
            )
        except rle.MalformedRuns:
            assert malformed
        else:
            assert not malformed and pixels == replace(line, mask=mask, values=values).pixels
        verdicts.add(malformed)
        note("code words", "malformed" if malformed else "sound")
    assert verdicts == {0, 1}
