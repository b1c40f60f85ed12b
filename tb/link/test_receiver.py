import zlib

import cocotb

from golden import link
from golden.link import cobs
from hw.link.receiver import Deframer
from tb.bench import STALLS, Bench, bench_test
from tb.link.messages import awkward_messages
from tb.runner import run_bench

make = Deframer


def test_receiver():
    run_bench(__name__)


@bench_test()
@cocotb.parametrize((("gaps", "stalls"), STALLS))
async def unframes_as_the_model_does(dut, gaps, stalls):
    bench, expected = await Bench.start(dut, make), []
    source = bench.driver("rx", gaps)
    bench.expect("message", expected, stalls)
    for message in awkward_messages(bench.rng):
        expected += [{"byte": byte, "end": 0, "intact": 0} for byte in message]
        expected.append({"byte": 0, "end": 1, "intact": 1})
        await source.send_all(link.frame(message))
    await bench.finish()
    assert stalls or source.stalls == 0


def nearly_intact(message, bit):
    """With a CRC that leaves just this bit of the remainder wrong."""
    error = 1 << bit
    for _ in range(32):  # The CRC's shift register, run backwards.
        error = error << 1 ^ (error >> 31) * 0x1_DB71_0641
    return cobs.encode(message + (zlib.crc32(message) ^ error).to_bytes(4, "little")) + b"\0"


@bench_test()
async def calls_intact_just_what_the_model_does(dut):
    bench = await Bench.start(dut, make)
    rng, source, got = bench.rng, bench.driver("rx", 0.1), []
    bench.monitor("message", 0.2).add_callback(got.append)
    whole = link.frame(b"\1\0\2")
    stream = bytearray(link.frame(b"") + b"\1\0" + cobs.encode(bytes(3)) + whole[:-1] + b"\2\0")
    stream += b"".join(nearly_intact(b"\1", bit) for bit in range(32))
    for bit in (1 << place for place in range(8)):
        stream += whole[:3] + bytes([whole[3] + bit]) + whole[4:]  # A right CRC, in a cut block.
        stream += bytes([bit, 0])
        stream += link.frame(b"\1" * (cobs.FULL_BLOCK - bit) + b"\0")  # One bit from a full block.
    for _ in range(200):
        coded = bytearray(link.frame(bytes(rng.integers(4, size=rng.integers(1, 9)).tolist())))
        at = rng.integers(len(coded))
        coded[at : at + 1] = [[], [coded[at] ^ 1 << rng.integers(8)], [coded[at]]][rng.integers(3)]
        stream += coded
    await source.send_all(stream + b"\0")
    await bench.cycles(30)

    def intact(coded):
        try:
            return int(bool(link.unframe(coded)))
        except link.DamagedPacket:
            return 0

    verdicts = [intact(coded) for coded in link.Splitter().feed(bytes(stream) + b"\0")]
    assert [transfer["intact"] for transfer in got if transfer["end"]] == verdicts
    assert set(verdicts) == {0, 1}
