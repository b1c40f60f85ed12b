import binascii

import cocotb
import numpy as np
import pytest

from golden import link
from golden.link import csi2
from hw.link.csi2 import Csi2Packetiser
from tb.bench import STALLS, Bench, bench_test
from tb.link.messages import payloads
from tb.presets import preset
from tb.runner import run_bench

LINE = 16


def make(sent, raw8=None):
    block = Csi2Packetiser(line_bytes=LINE, raw8=raw8)
    return preset(block, ["number"], sent + 1) if sent else block


@pytest.mark.parametrize("sent", [0, 0xFFFF - 9])
def test_csi2(sent):
    run_bench(__name__, sent=sent)


def test_csi2_as_raw8():
    run_bench(__name__, sent=0, raw8=[12, 3])


def test_raw8_frames_have_one_size_and_carry_the_stream():
    packet = link.frame(bytes(range(1, 50)))
    wrapped = csi2.wrap(packet, 0, 12, 3)
    assert [p[0] for p in wrapped] == [0x00, 0x2A, 0x2A, 0x2A, 0x01] * 2
    assert b"".join(p[4:-2] for p in wrapped if p[0] == 0x2A) == packet.ljust(72, b"\0")


@pytest.mark.parametrize("known", ["37f0013f", "05110036", "0529001c", "00000000"])
def test_the_ecc_of_well_known_headers(known):
    packet = bytes.fromhex(known)
    assert csi2.header(packet[0], int.from_bytes(packet[1:3], "little")) == packet


def test_the_ecc_tells_every_flipped_bit_and_every_pair_apart():
    singles = [csi2.header(1 << bit & 255, 1 << bit >> 8)[3] for bit in range(24)] + [
        1 << bit for bit in range(6)
    ]
    assert len(set(singles)) == 30 and not {a ^ b for a in singles for b in singles} & set(singles)


def test_the_checksum_is_pythons_ccitt_crc_with_its_bits_reversed():
    def mirrored(value, bits):
        return int(f"{value:0{bits}b}"[::-1], 2)

    for payload in map(np.random.default_rng(0).bytes, range(1, 40)):
        theirs = mirrored(
            binascii.crc_hqx(bytes(mirrored(byte, 8) for byte in payload), 0xFFFF), 16
        )
        assert csi2.checksum(payload) == theirs.to_bytes(2, "little")


@bench_test()
@cocotb.parametrize((("gaps", "stalls"), [*STALLS, (0.9, 0.0)]))
async def wraps_as_the_model_does_with_no_gap_inside_a_packet(dut, gaps, stalls):
    bench, expected, lengths = await Bench.start(dut, make), [], []
    source, sink = bench.driver("i", gaps), bench.expect("o", expected, stalls)
    sizes = (1, LINE - 8, LINE - 7, LINE - 6, 28, 29, 30, 3 * LINE - 7, 150, *[1] * 30)
    packets = [link.frame(bench.rng.bytes(size)) for size in sizes]
    packets += [bytes([0, 1 << bit, 0]) for bit in range(8)]  # Each bit alone makes a byte no zero.
    shape, index = getattr(bench.parameters, "raw8", [LINE]), bench.parameters.sent
    for packet in packets:
        for wrapped in csi2.wrap(packet, index, *shape):
            index += wrapped[0] == csi2.FRAME_END
            expected += payloads(wrapped)
            lengths.append(len(wrapped))
        await source.send_all(packet)
    await bench.finish()
    if not stalls:
        assert all(
            (np.diff(times) == 1).all() for times in np.split(sink.times, np.cumsum(lengths))
        )


@bench_test()
async def sends_a_full_line_before_its_packet_has_ended(dut):
    bench = await Bench.start(dut, make)
    packet, shape = link.frame(bench.rng.bytes(40)), getattr(bench.parameters, "raw8", [LINE])
    start, line, *_ = csi2.wrap(packet, bench.parameters.sent, *shape)
    bench.expect("o", payloads(start) + payloads(line))
    await bench.driver("i").send_all(packet[: shape[0] + 3])  # The FIFO's level omits three bytes.
    await bench.finish()
