"""The receiver top, on good packets, damaged ones and those of other kinds."""

from dataclasses import replace
from itertools import combinations

import cocotb
import numpy as np
import pytest

from golden import link, packets
from golden.link import wire
from golden.link.stamp import Stamp
from golden.link.wire import Opcode, Status
from golden.roi import Roi
from golden.sensor import Sensor as Model
from hw.receiver import FrameReceiver
from tb import stimulus
from tb.bench import STALLS, Bench, bench_test
from tb.presets import NEAR_THE_END, preset
from tb.runner import run_bench

HEADER = wire.FRAME_HEADER.itemsize


def make(pixel_bits, delta, lost):
    config = stimulus.small_config(11, 7, pixel_bits=pixel_bits, delta=delta, stamps=delta)
    receiver = FrameReceiver(config)
    return preset(receiver, ["lost"], lost) if lost else receiver


def lost_so_far(bench):
    return (bench.get("lost") - bench.parameters.lost) % 2**32


@pytest.mark.parametrize(
    ("pixel_bits", "delta"),
    [pytest.param(8, False, marks=pytest.mark.signoff), (10, False), (8, True)],
)
def test_receiver(pixel_bits, delta):
    run_bench(__name__, pixel_bits=pixel_bits, delta=delta, lost=NEAR_THE_END * delta)


def packet(bench, roi, **settings):
    config, rng = bench.block.config, bench.rng
    corners = {f"roi_{name}": value for name, value in roi._asdict().items()}
    settings |= {"fixed_roi": 1, "fixed_theta": 1, "frame": int(rng.integers(2**32))} | corners
    (model := Model(config)).feed(b"".join(stimulus.write(config, **settings)))
    image = rng.integers(
        1 << config.pixel_bits, size=(config.height, config.width), dtype=np.uint16
    )
    return replace(packets.parse(model.feed(stimulus.frame(image))), events=2**32 - 1)


def flipped(message, bit):
    changed = bytearray(message)
    changed[bit // 8] ^= 1 << bit % 8
    return link.frame(bytes(changed))


@bench_test()
@cocotb.parametrize((("gaps", "stalls"), STALLS[::3]))
async def returns_every_sample(dut, gaps, stalls):
    bench = await Bench.start(dut, make)
    config, source = bench.block.config, bench.driver("rx", gaps)
    sink, numbers, shown = bench.expect("pixels", expected := [], stalls), [], []
    sink.add_callback(lambda _: shown.append(bench.get("frame")))
    rois = stimulus.corner_rois(config) + [stimulus.random_roi(bench.rng, config) for _ in range(7)]
    sent = [packet(bench, roi, theta=theta) for theta, roi in enumerate(rois)]
    if config.delta:
        sent = [replace(each, differences=index % 8) for index, each in enumerate(sent)]
    for x, y in np.ndindex(config.width, config.height) if not gaps else ():  # Every size.
        x0, y0 = bench.rng.integers((config.width - x, config.height - y)).tolist()
        each = packet(bench, Roi(x0, y0, x0 + x, y0 + y), theta=7)
        sent.append(replace(each, rice=len(sent) % (wire.MAX_RICE + 1)))
    for each in (*sent, packet(bench, rois[0], imaging=1), sent[3]):
        expected += stimulus.received(each)
        numbers += [each.frame] * each.roi.area
        await source.send_all(each.to_bytes() + packets.Reply(Opcode.READ, Status.OK).to_bytes())
    await bench.finish()
    assert lost_so_far(bench) == 0 and shown == numbers


@bench_test()
async def flags_or_counts_each_damaged_frame_and_the_next_is_right(dut):
    bench = await Bench.start(dut, make)
    config, source, got = bench.block.config, bench.driver("rx", 0.1), []
    bench.monitor("pixels", 0.2).add_callback(got.append)
    good = packet(bench, stimulus.corner_rois(config)[0], theta=5)
    message, coded = good.to_message(), good.to_bytes()
    flagged = [coded[:-2] + bytes([coded[-2] % 255 + 1, 0]), coded[: HEADER + 12] + b"\0"]
    flagged += map(link.frame, (message[:-1], message + b"\xff" * 9, message[:HEADER]))
    lost = [coded[:12] + b"\0", link.frame(message[: HEADER - 1]), b"\2\2\0"]
    lost += [link.frame(b"\2" + message[1:]), link.frame(message[:21] + b"\x08" + message[22:])]
    for version, top in ((1, 0x30), (2, 0x80), *[(2, 0x30)] * (not config.delta)):
        rice = bytes([top | good.rice])
        lost.append(link.frame(bytes([version]) + message[1:21] + rice + message[22:]))
    for change in ({"width": 12}, {"height": 6}, {"pixel_bits": 18 - config.pixel_bits}):
        lost.append(replace(good, **change).to_bytes())
    for corner in ({"x1": config.width}, {"y1": config.height}, {"x0": 11}, {"y0": 7}):
        lost.append(replace(good, roi=good.roi._replace(**corner)).to_bytes())
    for bit in (*range(48, 88), *(8 * at + bit for at in range(12, 20, 2) for bit in range(4, 16))):
        lost.append(flipped(message[: HEADER + 1], bit))  # Of the size, or a high one of the ROI.

    for bad in flagged + lost:
        before = lost_so_far(bench)
        await source.send_all(bad + coded)
        while not (len(got) >= good.roi.area * (1 + (bad in flagged))):
            await bench.cycles()
        assert bench.get("frame") == good.frame and lost_so_far(bench) - before == (bad in lost)
        assert got[-good.roi.area :] == stimulus.received(good)
        if bad in flagged:
            marks = [(pixel["last"], pixel["damaged"]) for pixel in got[: good.roi.area]]
            assert marks == [(0, 0)] * (good.roi.area - 1) + [(1, 1)]
        got.clear()
    await source.send_all(b"\2\2\0" * 300)
    await bench.cycles(20)
    assert lost_so_far(bench) == len(lost) + 300


@bench_test()
async def counts_illegal_headers_and_ignores_intact_packets_of_other_kinds(dut):
    bench = await Bench.start(dut, make)
    config, source = bench.block.config, bench.driver("rx")
    bench.expect("pixels", [])
    message = packet(bench, Roi(0, 0, 0, 0), theta=10).to_message()
    rois = [Roi(x0, 0, x1, 0) for x1, x0 in combinations(range(config.width), 2)]
    rois += [Roi(0, y0, 0, y1) for y1, y0 in combinations(range(config.height), 2)]
    rois += [Roi(0, 0, 12, 0), Roi(0, 0, 15, 0), Roi(0, 0, 0, 8)]
    lost = [
        link.frame(message[:12] + np.array(roi, "<u2").tobytes() + message[20:]) for roi in rois
    ]
    for version, rices in ((1, [*range(8, 15), 0x10, 0x20, 0x40, 0x80]), (2, [0, 0x90, 0xF0])):
        lost += [link.frame(bytes([version, *message[1:21], r]) + message[22:]) for r in rices]
    lost += [flipped(message, bit) for bit in range(8)]
    ignored = [flipped(message, bit) for bit in range(8, 16)]
    ignored += [flipped(Stamp(1, 1, 1).to_bytes() + message, bit) for bit in range(16)]
    for other in (ignored[0], packets.Reply(Opcode.READ, Status.OK).to_bytes()):
        lost.append(other[:-2] + b"\0")
    for coded in bench.rng.permutation(np.array(lost + ignored, object)):
        before = lost_so_far(bench)
        await source.send_all(coded)
        await bench.cycles(5)
        assert lost_so_far(bench) - before == (coded in lost), coded


@bench_test()
async def takes_stamped_packets_if_it_is_built_for_them(dut):
    bench = await Bench.start(dut, make)
    config, source, got = bench.block.config, bench.driver("rx", 0.1), []
    bench.monitor("pixels", 0.2).add_callback(got.append)
    plain = packet(bench, Roi(1, 1, 9, 5), theta=5)
    full = Stamp(2**32 - 1, 2**64 - 1, 1)
    for index, stamp in enumerate((None, full, None, Stamp(7, 2**40 + 3, 10**8), full, None)):
        cut = link.frame(full.to_bytes()) * (index in (1, 2, 3))  # A stamp with no packet.
        await source.send_all(cut + replace(plain, stamp=stamp).to_bytes())
        expected = stimulus.received(plain) * (config.stamps or not stamp)
        while expected and len(got) < len(expected) - 2:
            await bench.cycles()
        if config.stamps:
            shown = bench.get("source_frame"), bench.get("cycles")
            assert shown == ((stamp.source_frame, stamp.cycles) if stamp else (0, 0))
        await bench.cycles(60)
        assert got == expected
        got.clear()
    assert lost_so_far(bench) == 3 * config.stamps
