"""The events top, on pixels that fire as the model says for a moving scene."""

from collections import defaultdict, deque
from pathlib import Path

import cocotb
import numpy as np
import pytest

from golden import link, packets
from golden.config import Config
from golden.event_sensor import event_registers
from golden.modes.events.formats import MAX_RECORDS, OCTET
from golden.modes.events.pixel import EVENT, contrast_events
from golden.modes.events.readout import longest_wait
from hw.event_sensor import EventSensor
from tb.bench import Bench, bench_test, now
from tb.presets import NEAR_THE_END, preset
from tb.runner import run_bench
from tb.spi_registers import Registers


def make(width, height, banks, start_us):
    sensor = EventSensor(Config(width=width, height=height), banks=banks)
    return preset(preset(sensor, ["time_us"], start_us), ["sent"], NEAR_THE_END)


@pytest.mark.parametrize(
    ("width", "height", "banks"),
    [(24, 6, 3), *(pytest.param(*s, marks=pytest.mark.signoff) for s in ((8, 5, 1), (32, 32, 2)))],
)
def test_event_sensor_and_that_faery_reads_what_it_sent(width, height, banks):
    faery = pytest.importorskip("faery")
    from blisscam.cli import main

    folder = run_bench(__name__, width=width, height=height, banks=banks, start_us=2**32 - 300)
    expected = sorted(np.load(folder / "accepted.npy").tolist())
    for name in ("events.raw", "events.npz"):
        assert main(["decode", str(folder / "stream.bin"), "--out", str(folder / name)]) == 0
    stream = faery.events_stream_from_file(folder / "events.raw")
    assert stream.dimensions() == (width, height)
    assert sorted(stream.to_array().tolist()) == expected
    arrays = np.load(folder / "events.npz")
    assert sorted(zip(*(arrays[name].tolist() for name in EVENT.names), strict=True)) == expected


def moving_disc(config, microseconds):
    """The model's events for a bright disc that crosses the tile."""
    y, x = np.indices((config.height, config.width))
    steps = np.linspace(0, 1, 40)
    away = np.hypot(
        x - config.width * steps[:, None, None], y - config.height * steps[:, None, None]
    )
    contrast = 0.3 if config.pixels > 100 else 0.1  # So that a small tile fills a packet too.
    return contrast_events(1 + 3 * np.exp(-((away / 3) ** 2)), steps * microseconds, contrast)


def flashes(config, microseconds):
    """The model's events for a light that all the pixels see."""
    steps = np.linspace(0, 1, 5)
    light = np.multiply.outer([1, 2, 1, 2, 1], np.ones((config.height, config.width)))
    return contrast_events(light, steps * microseconds, 0.6 if config.pixels > 100 else 0.3)


class Rig:
    """Each pixel offers its events one after another, each from its own time on."""

    def __init__(self, bench, stalls=0.0):
        self.bench, self.config, self.stream = bench, bench.block.config, bytearray()
        self.registers = Registers(bench.dut, event_registers(self.config))
        self.sink = bench.monitor("tx", stalls)
        self.sink.add_callback(self.stream.append)

    async def play(self, events, tick):
        """Gives, by pixel, the cycle at which each event was accepted."""
        bench, start, future = self.bench, now(), deque(events.tolist())
        waiting, accepted = defaultdict(deque), defaultdict(list)
        while future or waiting:
            while future and future[0][0] * tick <= now() - start:
                _, x, y, rose = future.popleft()
                waiting[y * self.config.width + x].append(rose)
            noise = int.from_bytes(bench.rng.bytes(self.config.pixels // 8))
            changed = sum(1 << pixel for pixel in waiting)
            rose = sum(queue[0] << pixel for pixel, queue in waiting.items())
            bench.set(changed=changed, rose=rose | noise & ~changed)
            await bench.cycles()
            taken = bench.get("accepted")
            assert not taken & ~changed
            for pixel in [pixel for pixel in waiting if taken >> pixel & 1]:
                accepted[pixel].append(now())
                waiting[pixel].popleft()
                if not waiting[pixel]:
                    del waiting[pixel]
        bench.set(changed=0)
        return accepted

    async def received(self, quiet=500):
        before = None
        while before != (before := len(self.stream)):
            await self.bench.cycles(quiet)
        sent = [packets.parse(coded) for coded in link.Splitter().feed(bytes(self.stream))]
        numbers = [(NEAR_THE_END + index) % 2**32 for index in range(len(sent) + 1)]
        assert [packet.frame for packet in sent] + [
            await self.registers.read("packets_sent")
        ] == numbers
        assert not any((p.records["rose"] & ~p.records["events"]).any() for p in sent)
        assert {(p.width, p.height) for p in sent} <= {(self.config.width, self.config.height)}
        return sent


def as_events(sent):
    parts = [packet.arrays() for packet in sent]
    columns = [np.concatenate([part[name] for part in parts]) for name in EVENT.names]
    return np.rec.fromarrays(columns, dtype=EVENT)


@bench_test()
@cocotb.parametrize(
    (
        ("scene", "stalls", "tick"),
        [
            *((flashes, 0.0, tick) for tick in (2, 0xB3)),
            *((moving_disc, *case) for case in ((0.0, 10), (0.0, 1), (0.7, 5))),
        ],
    )
)
async def gives_each_of_the_models_events_once(dut, scene, stalls, tick):
    rig = Rig(await Bench.start(dut, make), stalls)
    await rig.registers.write(tick_cycles=tick)
    expected = scene(rig.config, 600 if tick <= 10 else 12)
    accepted = await rig.play(expected, tick)
    got = as_events(sent := await rig.received())
    assert len(got) == len(expected) > 200
    assert scene is flashes or max(len(p.records) for p in sent) == MAX_RECORDS

    offsets = []
    for pixel, cycles in accepted.items():
        y, x = divmod(pixel, rig.config.width)
        ours, models = (e[(e["x"] == x) & (e["y"] == y)] for e in (got, expected))
        assert ours["polarity"].tolist() == models["polarity"].tolist()
        offsets += list((ours["time_us"] - rig.bench.parameters.start_us) * tick - cycles)
    assert np.ptp(offsets) < tick  # Each stamp is the microsecond in which it was accepted.
    assert 0 <= sent[0].time_us - rig.bench.parameters.start_us < 2000
    Path("stream.bin").write_bytes(rig.stream)
    np.save("accepted.npy", got)


@bench_test()
@cocotb.parametrize(linger=[None, 0x1555, 0x0AAA])
async def a_lone_event_is_accepted_at_once_and_leaves_after_the_linger(dut, linger):
    rig, tick = Rig(await Bench.start(dut, make)), (linger or 100) & 0x3FF
    if linger:
        await rig.registers.write(linger_cycles=linger, tick_cycles=tick)
    else:
        await rig.registers.check_all(NEAR_THE_END)
    linger, width, height = linger or 64, rig.config.width, rig.config.height
    on_its_way, starts = longest_wait(width // OCTET, height) + 60, []
    await rig.bench.cycles()
    for rose in (True, False):
        starts.append(now())
        await rig.play(np.array([(0, width - 1, height - 1, rose)], EVENT), tick)
        assert now() == starts[-1] + 1
        await rig.bench.cycles(linger + on_its_way)
        assert rig.stream[-1] == 0 and linger < rig.sink.times[-1] - starts[-1]
    first, second = as_events(sent := await rig.received())
    assert len(sent) == 2 and tuple(first)[1:] == (width - 1, height - 1, True)
    assert {sent[0].time_us - first.time_us, sent[1].time_us - second.time_us} <= {0, 1}
    assert 0 <= first.time_us - rig.bench.parameters.start_us < 200
    assert abs((second.time_us - first.time_us) * tick - (starts[1] - starts[0])) < tick


@bench_test()
async def takes_any_pixel_alone_and_times_its_packet_to_the_cycle(dut):
    rig, rest = Rig(await Bench.start(dut, make)), set()
    await rig.registers.write(tick_cycles=0)
    await rig.bench.cycles()
    pixels = rig.bench.rng.permutation(list(np.ndindex(rig.config.width, rig.config.height)))
    events = np.array([(0, x, y, True) for x, y in pixels[:144]], EVENT)
    for index in range(len(events)):
        await rig.play(events[index : index + 1], 1)
    got = as_events(await rig.received(quiet=200))
    assert sorted(got[["x", "y"]].tolist()) == sorted(events[["x", "y"]].tolist())

    on_its_way = longest_wait(rig.config.width // OCTET, rig.config.height) + 60
    for linger in (0x6A, 0x55):
        await rig.registers.write(linger_cycles=linger)
        for _ in range(3):
            await rig.bench.cycles(rig.bench.rng.integers(1, 32))
            first = len(rig.stream)
            await rig.play(events[:1], 1)
            await rig.bench.cycles(linger + on_its_way)
            times, packet = rig.sink.times[first:], packets.parse(bytes(rig.stream[first:]))
            resumed = times[np.diff(times).argmax() + 1]  # The packet pauses for the linger.
            rest.add(resumed - packet.time_us - linger)
    assert len(rest) == 1, rest
