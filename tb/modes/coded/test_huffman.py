from functools import partial
from itertools import product

import cocotb
import numpy as np

from golden.modes.coded.formats import Fault
from golden.modes.coded.huffman import BadDictionary, Dictionary
from hw.modes.coded.huffman import HuffmanDecoder
from tb.bench import STALLS, Bench, bench_test, now
from tb.corners import note
from tb.runner import run_bench

LENGTH = 40


def make():
    return HuffmanDecoder(length=LENGTH)


def test_huffman():
    run_bench(__name__)


def dictionaries(rng):
    """One symbol, all of them, the longest codes, and a skewed few."""
    doubling = np.repeat(rng.permutation(256)[:19], 2 ** np.arange(19))
    for data in ([7], range(256), doubling, rng.geometric(0.2, 999) % 256):
        yield Dictionary.for_data(np.uint8(data).tobytes())


def is_sound(body):
    try:
        return bool(Dictionary(body))
    except BadDictionary:
        return False


async def load(bench, body, gaps=0.0):
    source = bench.driver("dictionary", gaps)
    for offset, value in enumerate(body):
        await source.send({"offset": offset, "value": value})
        assert not offset or gaps or bench.get("sound") == is_sound(body[:offset])
    await bench.cycles()
    return bench.get("sound")


@bench_test()
@cocotb.parametrize((("gaps", "stalls"), STALLS))
async def equals_the_model_on_whole_and_on_spoilt_streams(dut, gaps, stalls):
    bench, expected = await Bench.start(dut, make), []
    rng, source, caller = bench.rng, bench.driver("coded", gaps), bench.driver("mask")
    bench.expect("plain", expected, stalls)
    for dictionary in dictionaries(rng):
        assert await load(bench, dictionary.body, gaps)
        plain = rng.choice(np.frombuffer(dictionary.body[16:], np.uint8), LENGTH).tobytes()
        good = dictionary.compress(plain)
        assert dictionary.decompress(good, LENGTH) == (plain, Fault.NONE)
        for coded in (good, good[:-1], b"", good + b"\1", b"\xff" * 3, rng.bytes(2 * LENGTH), good):
            mask, fault = dictionary.decompress(coded[: 2 * LENGTH], LENGTH)
            expected += mask
            feeding, start = cocotb.start_soon(source.send_all(coded[: 2 * LENGTH])), now()
            await caller.send(len(coded[: 2 * LENGTH]))
            assert feeding.done() and bench.get("fault") == fault
            assert gaps or stalls or fault or now() - start <= 8 * len(coded) + 4
            note("mask fault", fault.name)
        await bench.finish(quiet=3)


@bench_test()
@cocotb.parametrize(most=[0x55, 0xAA, 0xF8])
async def takes_many_codes_of_any_length_and_not_one_too_many(dut, most):
    bench, expected = await Bench.start(dut, make), []
    rng, source, caller = bench.rng, bench.driver("coded"), bench.driver("mask")
    bench.expect("plain", expected)
    for length in range(1, 17):
        counts = np.zeros(16, np.uint8)
        if length < 8:
            counts[length - 1] = 2**length + 1
            assert not await load(bench, counts.tobytes() + bytes(2**length + 1))
        counts[length - 1] = most & 2**length - 1
        counts[15] += 3
        symbols = rng.permutation(256)[: counts.sum()].astype(np.uint8)
        dictionary = Dictionary(counts.tobytes() + symbols.tobytes())
        assert await load(bench, dictionary.body)
        plain = np.r_[symbols[0], symbols[-4:], rng.choice(symbols, LENGTH)][:LENGTH].tobytes()
        expected += plain
        cocotb.start_soon(source.send_all(coded := dictionary.compress(plain)))
        await caller.send(len(coded))
        assert bench.get("fault") == Fault.NONE
    await bench.finish()


async def decode_in_a_row(bench, expected, dictionary, streams):
    """Gives the faults. Each stream is on offer early, so a byte too many would be taken."""
    caller, faults = bench.driver("mask", 0.5), []
    assert await load(bench, dictionary.body)
    feeding = cocotb.start_soon(bench.driver("coded").send_all(b"".join(streams)))
    for coded in streams:
        mask, fault = dictionary.decompress(coded, LENGTH)
        expected += mask
        await caller.send(len(coded))
        assert bench.get("fault") == fault
        faults.append(fault)
    await feeding
    return faults


@bench_test()
async def draws_the_line_at_the_last_byte_and_at_the_last_code(dut):
    bench, expected = await Bench.start(dut, make), []
    bench.expect("plain", expected, 0.1)
    decode = partial(decode_in_a_row, bench, expected)
    short = Dictionary(bytes([1, 2, *[0] * 14]) + b"abc")
    ends = [short.compress((b"c" * bit).ljust(LENGTH, b"a")) for bit in range(8)]
    assert set(await decode(short, ends)) == {Fault.NONE}
    longer = [coded + b"\0" for coded in ends] + [ends[0] + bytes(2**n) for n in range(1, 7)]
    assert set(await decode(short, longer)) == {Fault.EXCESS}

    only_zeros = Dictionary(bytes([*[0] * 15, 1]) + b"a")
    one_wrong_bit = [(1 << bit).to_bytes(2, "little") for bit in range(16)]
    assert set(await decode(only_zeros, one_wrong_bit)) == {Fault.BAD_CODE}
    for length in range(1, 8):  # One length has all the codes that there can be.
        counts = bytes(2**n * (n == length) for n in range(1, 17))
        full = Dictionary(counts + bench.rng.bytes(2**length))
        assert await decode(full, [bench.rng.bytes(length)]) == [Fault.CUT]
    await bench.finish()


@bench_test()
async def calls_sound_just_what_the_model_does(dut):
    bench, verdicts = await Bench.start(dut, make), []
    for _ in range(150):
        counts = bench.rng.poisson(np.geomspace(0.8, bench.rng.uniform(0.01, 3), 16)).tolist()
        body = bytes(counts) + bench.rng.bytes(
            max(sum(counts) + bench.rng.choice([0, 0, 0, 1, -1]), 0)
        )
        body = body[: bench.rng.choice([3, 16, *[272] * 9])]
        verdicts.append(is_sound(body))
        assert await load(bench, body) == verdicts[-1]
    assert 10 < sum(verdicts) < 140
    for length, last in product(range(1, 17), (2, 3)):  # A full tree, and one code too many.
        counts = bytes([1] * (length - 1) + [last]).ljust(16, b"\0")
        assert await load(bench, counts + bytes(sum(counts))) == (last == 2)
    for bit in range(11):  # 2**bit symbols are missing.
        counts = np.diff(np.minimum(255 * np.arange(17), 2**bit + 1))[::-1]
        assert not await load(bench, bytes(counts.tolist()) + b"x")
