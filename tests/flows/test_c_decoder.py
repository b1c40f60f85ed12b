"""The export's C decoder against the model's, on good packets and damaged ones."""

import subprocess
from collections import Counter
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
import pytest

from blisscam.flows import tools, verilator
from blisscam.flows.ip.project import HERE
from golden import link, packets
from golden.link.stamp import Stamp
from golden.link.wire import RAW, Kind, RoiSource, Status
from golden.roi import Roi
from tests.conftest import ROOT


@pytest.fixture(scope="module")
def decode(tmp_path_factory):
    folder = tmp_path_factory.mktemp("decoder")
    strict = (
        "-x c -std=c99 -pedantic -Wall -Wextra -Wconversion -Werror -fsanitize=address,undefined"
    )
    command = [*verilator.find_compiler(), *strict.split(), "-fno-sanitize-recover", f"-I{HERE}"]
    tools.run("c", [*command, Path(__file__).with_name("decode.c"), "-o", "decode"], folder)

    def call(stream, *room):
        command, quiet = [folder / "decode", *map(str, room)], {"ASAN_OPTIONS": "detect_leaks=0"}
        output = subprocess.check_output(command, input=stream, env=quiet)
        return output.decode().splitlines()

    return call


def models_line(coded):
    try:
        if Kind.CENTROID <= (Stamp.split(link.unframe(coded))[1] + b"\0")[1] <= Kind.ROW:
            return "mode"
        p = packets.parse(coded)
    except link.DamagedPacket:
        return "damaged"
    except packets.NewerFormat:
        return "newer"
    if isinstance(p, packets.Reply):
        return f"reply {p.opcode} {p.status} {p.value}"
    numbers = [*(astuple(p.stamp) if p.stamp else (0, 0, 0)), p.frame, p.width, p.height]
    numbers += [p.pixel_bits, p.source, *p.roi, p.theta, p.events, len(p.values)]
    numbers += np.stack([*p.positions(), p.values], 1).ravel().tolist()
    return " ".join(["frame", *map(str, numbers)])


def agreed(decode, stream, *room):
    """How often each result came."""
    expected = [models_line(coded) for coded in link.Splitter().feed(stream)]
    assert decode(stream, *room) == expected
    return Counter(line.split()[0] for line in expected)


def good_packets(rng, side):
    """Every code and depth, with no samples, a few, and all of them."""
    for rice in (*range(8), RAW):
        for differences in range(8):
            x0, y0, width, height = rng.integers(1, side, 4).tolist()
            roi, bits = Roi(x0, y0, x0 + width - 1, y0 + height - 1), int(rng.choice([8, 10]))
            mask = rng.random(roi.area) < (1 if rice == RAW else rng.choice([0, 0.05, 0.3, 1]))
            steps = rng.integers(-(spread := rng.choice([2, 20, 1024])), spread, mask.sum())
            stamp = Stamp(2**32 - 1 - rice, 2**64 - 2**33 + differences, 10**8)
            yield packets.FramePacket(
                *(int(rng.integers(2**32)), 2048, y0 + height, bits, rng.choice(list(RoiSource))),
                *(roi, rice, rice, int(rng.integers(2**32)), mask, np.cumsum(steps) % 2**bits),
                differences,
                stamp=stamp if rng.random() < 0.3 else None,
            )


def test_good_packets_give_the_models_samples(decode):
    frames = list(good_packets(np.random.default_rng(0), 40))
    frames += [replace(frames[0], source=source) for source in RoiSource]
    replies = [packets.Reply(0x2D, status, 2**32 - 2) for status in Status]
    stream = b"".join(packet.to_bytes() for packet in (*frames, *replies))
    assert agreed(decode, stream) == {"frame": len(frames), "reply": len(replies)}


@pytest.mark.parametrize(
    "path", sorted((ROOT / "tests" / "stored").glob("*.bin")), ids=lambda path: path.stem
)
def test_every_stored_stream_opens(decode, path):
    results = agreed(decode, path.read_bytes(), 50_000)
    assert results and results.keys() <= {"frame", "mode"}


def test_damage_on_the_link_costs_only_its_own_packet(decode):
    coded = list(good_packets(np.random.default_rng(1), 8))[-3].to_bytes()
    damaged = [
        coded[:at] + replacement + coded[at + 1 :]
        for at in range(1, len(coded) - 1)
        for replacement in (b"", b"\0", bytes([coded[at] ^ 0x10]))
    ]
    results = agreed(decode, coded.join([*damaged, b""]))
    assert results["frame"] == len(damaged) <= results["damaged"]


def test_a_right_crc_does_not_excuse_a_wrong_message(decode):
    rng, messages = np.random.default_rng(2), []
    for packet in (*good_packets(rng, 8), packets.Reply(1, Status.OK)):
        message = link.unframe(packet.to_bytes())
        messages += [message[:-1], message + b"\0", message + b"\1", message[: rng.integers(1, 45)]]
        for bit in rng.integers(8 * len(message), size=60).tolist():
            messages.append(changed := bytearray(message))
            changed[bit // 8] ^= 1 << bit % 8
    results = agreed(decode, b"".join(link.frame(bytes(message)) for message in messages))
    assert results["frame"] > 500 and results["damaged"] > 500 and results["newer"] > 50


def test_a_packet_that_is_too_long_for_the_buffer_is_refused(decode):
    coded = list(good_packets(np.random.default_rng(3), 20))[-1].to_bytes()
    length, reply = len(link.unframe(coded)), packets.Reply(1, Status.OK).to_bytes()
    assert agreed(decode, coded, length) == {"frame": 1}
    assert decode(coded + reply, length - 1) == ["long", "reply 1 0 0"]
