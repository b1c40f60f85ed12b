"""The event mode in a small sensor."""

import cocotb
import numpy as np
import pytest

from golden.link.wire import CRC_BYTES, Mode, Status
from golden.modes.events.formats import OCTET, RECORD
from hw.sensor import Sensor
from tb import stimulus
from tb.bench import STALLS, Bench, bench_test, now
from tb.host import Host
from tb.runner import run_bench
from tb.sequences import patterns


def make(width, height, group):
    config = stimulus.small_config(width, height, array_size=2, events=True, event_group=group)
    return Sensor(config)


@pytest.mark.parametrize(
    ("width", "height", "group"),
    [(37, 19, 16), pytest.param(32, 17, 8, marks=pytest.mark.signoff), (5, 3, 16)],
)
def test_readout(width, height, group):
    run_bench(__name__, width=width, height=height, group=group)


@bench_test()
@cocotb.parametrize((("gaps", "stalls"), STALLS[::3]))
async def sends_the_models_events(dut, gaps, stalls):
    host = Host(await Bench.start(dut, make), gaps, stalls)
    image = host.rng.integers(256, size=(host.config.height, host.config.width), dtype=np.uint8)
    await host.write(mode=Mode.EVENTS)
    assert not len((await host.send(stimulus.frame(image)))[0].records)
    cases = [(0.004, 0, 0), (0.02, 1, 0), (1, 0, 0), (0, 0, 0), (0.1, 1, 1), (0.004, 0, 0)]
    for (rate, lit, scan), frame in zip(cases, patterns(host.rng, 32), strict=True):
        await host.write(event_intensity=lit, frame_scan=scan, frame=frame)
        changed = host.rng.random(image.shape) < rate
        image = image ^ np.uint8(128) * changed
        (packet,) = await host.send(stimulus.frame(image))
        y, x = (packet.arrays()[axis] for axis in "yx")
        assert len(x) == changed.sum() and changed[y, x].all()
        assert np.array_equal(packet.arrays()["polarity"], image[y, x] > 127)
        assert not scan or np.array_equal(packet.image(), 4 * image.astype(int))
    await host.bench.finish()


@bench_test()
async def sends_every_bit_of_a_code(dut):
    host = Host(await Bench.start(dut, make))
    await host.write(mode=Mode.EVENTS, event_intensity=1)
    for _ in range(3):
        await host.capture()
    await host.bench.finish()


@bench_test()
async def carries_nothing_over_from_a_cut_frame_or_another_mode(dut):
    host = Host(await Bench.start(dut, make))
    for mode in (Mode.SPARSE, Mode.EVENTS, Mode.SPARSE, Mode.EVENTS):
        await host.write(mode=mode)
        await host.capture()
    cut, first, second = await host.send(
        host.next_frame()[:-9], host.next_frame(), host.next_frame()
    )
    assert cut.status is Status.DAMAGED and not len(first.records) and len(second.records)
    await host.bench.finish()


@bench_test()
async def spends_time_only_on_groups_with_an_event(dut):
    host = Host(await Bench.start(dut, make))
    image, side = np.zeros(host.image.shape, np.uint8), host.config.event_group
    rows, columns = (-(-length // side) for length in image.shape)

    async def cycles_to_answer():
        await host.send(stimulus.frame(image))
        sent = now()
        await host.bench.finish(quiet=1)
        return host.sink.times[-1] - sent

    await host.write(mode=Mode.EVENTS)
    empty = await cycles_to_answer()
    for y, x in np.ndindex(rows, columns):
        group = image[y * side :, x * side :][:side, :side]
        group.flat[host.rng.integers(group.size)] = 255
        reading = 4 * group[:, ::OCTET].size
        # The rest is the record, the token's passing, and a CRC that may have a zero in it.
        rest = await cycles_to_answer() - empty - reading
        assert 0 <= rest <= RECORD.itemsize + rows + columns + CRC_BYTES
    await host.send(stimulus.frame(~image)[:-9] + b"\0")  # It must leave no request behind.
    assert abs(await cycles_to_answer() - empty) <= CRC_BYTES
