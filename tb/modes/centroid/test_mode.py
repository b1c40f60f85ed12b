"""The centroid mode in a small sensor. It covers the threshold too."""

import cocotb
import numpy as np
import pytest

from golden.link.wire import Mode, RoiSource
from golden.modes.centroid.formats import Verdict
from hw.sensor import Sensor
from tb import stimulus
from tb.bench import STALLS, Bench, bench_test
from tb.corners import note
from tb.host import Host
from tb.modes.centroid.eyes import drawn_eye
from tb.runner import run_bench


def make(**sizes):
    return Sensor(stimulus.small_config(**sizes, array_size=2, centroid=True))


@pytest.mark.parametrize(
    "sizes",
    [
        pytest.param({}, marks=pytest.mark.signoff),
        {"width": 11, "height": 8, "pixel_bits": 8, "compact": True},
    ],
    ids=["20x14", "11x8"],
)
def test_mode(sizes):
    run_bench(__name__, **sizes)


async def show(host, levels):
    shape = host.config.height, host.config.width
    (packet,) = await host.send(stimulus.frame(np.broadcast_to(levels, shape).astype(np.uint8)))
    note("centroid", packet.verdict.name)
    return packet


def eye(host):
    y, x = np.indices((host.config.height, host.config.width))
    across, down, size = host.rng.random(3) * (host.config.width, host.config.height, 3)
    return np.where(
        np.hypot(x - across, y - down) < 2 + size, 20, host.rng.integers(60, 226)
    ) + host.rng.integers(30, size=x.shape)


@bench_test()
@cocotb.parametrize((("gaps", "stalls"), STALLS[::3]))
async def finds_the_centroid_ahead_of_the_samples(dut, gaps, stalls):
    host = Host(await Bench.start(dut, make), gaps, stalls)
    await host.write(mode=Mode.CENTROID, budget=host.config.pixels // 2)
    for fixed in (0, 1) * 6:
        roi, window = (stimulus.random_roi(host.rng, host.config) for _ in range(2))
        await host.write(fixed_roi=fixed, **{f"roi_{k}": v for k, v in roi._asdict().items()})
        await host.write(**{f"window_{k}": v for k, v in window._asdict().items()})
        assert (await show(host, eye(host))).sparse is not None
    await host.write(mode=Mode.IMAGE)  # It is not built.
    assert (await host.capture()).source is RoiSource.FIXED
    await host.bench.finish()


@bench_test()
async def names_an_empty_and_a_saturated_frame(dut):
    host = Host(await Bench.start(dut, make))
    await host.write(mode=Mode.CENTROID, imaging=1)
    stripes = np.arange(host.config.width) % 3 > 0
    for levels, verdict in (
        (0, Verdict.SATURATED),
        (255, Verdict.SATURATED),
        (100, Verdict.EMPTY),
        (100 + 3 * stripes, Verdict.EMPTY),
        (100 + 4 * stripes, Verdict.FOUND),
    ):
        assert (await show(host, levels)).verdict is verdict
    await host.write(fixed_threshold=1, threshold=100 << host.config.pixel_bits - 8)
    verdicts = [(await show(host, levels)).verdict for levels in (100, 101, 100 + stripes)]
    assert verdicts == [Verdict.SATURATED, Verdict.EMPTY, Verdict.FOUND]
    await host.write(fixed_threshold=0, imaging=0, fixed_theta=1, theta=15)
    assert (await show(host, eye(host))).verdict is Verdict.EMPTY
    await host.bench.finish()


@bench_test()
async def feeds_itself_with_no_host(dut):
    host = Host(await Bench.start(dut, make), 0.0, 0.2)
    await host.write(mode=Mode.CENTROID, standalone=1, budget=host.config.pixels)
    await host.send(host.program())
    before = await show(host, drawn := drawn_eye(host.rng, host.config))
    assert before.verdict is Verdict.FOUND
    for levels in (drawn, drawn, 77, eye(host), drawn, eye(host)):
        packet = await show(host, levels)
        if before.verdict is not Verdict.SHAPELESS:  # Which may be a guess.
            assert (packet.source is RoiSource.NETWORK) == (before.verdict is Verdict.FOUND)
        before = packet
    await host.bench.finish()
