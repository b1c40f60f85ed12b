from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from golden import link, packets
from golden.link import DamagedPacket, cobs
from golden.link.stamp import Stamp, unstamped
from golden.roi import Roi
from golden.sensor import Sensor
from tb import stimulus

CONFIG = stimulus.small_config()
PACKET = Sensor(CONFIG).feed(stimulus.frame(np.arange(280, dtype=np.uint16).reshape(14, 20)))


@pytest.mark.parametrize(
    ("plain", "stuffed"),
    [
        (b"", b"\1"),
        (b"\0", b"\1\1"),
        (b"\0\0a\0", b"\1\1\2a\1"),
        (b"ab\0c", b"\3ab\2c"),
        (b"a" * 253, b"\xfe" + b"a" * 253),
        (b"a" * 254, b"\xff" + b"a" * 254 + b"\1"),
        (b"a" * 254 + b"\0b", b"\xff" + b"a" * 254 + b"\1\2b"),
        (b"a" * 509, (b"\xff" + b"a" * 254) * 2 + b"\2a"),
    ],
    ids=lambda value: str(len(value)),
)
def test_cobs(plain, stuffed):
    assert cobs.encode(plain) == stuffed and cobs.decode(stuffed) == plain


def test_a_full_last_block_needs_no_empty_one_after_it():
    assert cobs.decode(b"\xff" + b"a" * 254) == b"a" * 254


def test_the_crc_is_that_of_ethernet():
    assert link.frame(b"123456789") == b"\0\x0e123456789" + 0xCBF43926.to_bytes(4, "little") + b"\0"


@given(
    st.lists(st.tuples(st.integers(0, 2), st.integers(1, 520)), min_size=1, max_size=6),
    st.integers(1, 99),
)
def test_messages_survive_any_division_of_the_stream(runs, piece):
    message = b"".join(bytes([byte]) * count for byte, count in runs)
    stream, splitter = link.frame(message) * 2, link.Splitter()
    found = [
        c for at in range(0, len(stream), piece) for c in splitter.feed(stream[at : at + piece])
    ]
    assert [link.unframe(coded) for coded in found] == [message] * 2


def test_every_flipped_bit_is_noticed():
    for bit in range(8, 8 * len(PACKET) - 8):
        damaged = bytearray(PACKET)
        damaged[bit // 8] ^= 1 << bit % 8
        with pytest.raises(DamagedPacket):
            packets.parse(bytes(damaged))


@pytest.mark.parametrize(
    "change",
    [{"roi": Roi(0, 0, 20, 13)}, {"roi": Roi(5, 0, 4, 13)}, {"roi": Roi(0, 0, 3, 3)}, {"source": 9}]
    + [
        {"width": 65535, "height": 65535, "roi": Roi(0, 0, 65534, 65534)},
        {"pixel_bits": 9},
        {"rice": 10},
    ],
)
def test_a_right_crc_does_not_excuse_a_wrong_header(change):
    with pytest.raises(DamagedPacket):
        packets.parse(replace(packets.parse(PACKET), **change).to_bytes())


def test_a_later_version_is_not_taken_for_damage():
    with pytest.raises(packets.NewerFormat, match=r"version 2.*upgrade"):
        packets.parse(link.frame(b"\2" + link.unframe(PACKET)[1:]))


def test_a_stamp_stands_before_a_packet_and_nothing_else():
    stamp, message = Stamp(9, 2**40, 2**20), link.unframe(PACKET)
    packet = packets.parse(coded := link.frame(stamp.to_bytes() + message))
    assert packet.stamp.seconds == 2**20 and packet.to_bytes() == coded
    assert unstamped(coded) == unstamped(PACKET) == PACKET
    reply = link.unframe(packets.Reply(0, 0).to_bytes())
    whole, no_rate = stamp.to_bytes(), replace(stamp, hz=0).to_bytes()
    for wrong in (whole[:9], whole, whole + reply, no_rate + message):
        with pytest.raises(DamagedPacket):
            packets.parse(link.frame(wrong))
