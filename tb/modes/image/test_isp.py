import cocotb
import numpy as np
import pytest

from golden.config import BLACK_ROWS, Config
from golden.modes.image.formats import ORDERS, Stage
from golden.modes.image.pipeline import process
from hw.modes.image.isp import Isp
from tb.bench import STALLS, Bench, bench_test, now
from tb.corners import note
from tb.modes.image.scenes import limits, random_frame, random_settings
from tb.runner import run_bench


def make(width, height, bits):
    return Isp(Config(width=width, height=height + BLACK_ROWS, pixel_bits=bits, isp=True))


@pytest.mark.parametrize(("width", "height", "bits"), [(4, 4, 10), (13, 7, 10), (6, 9, 8)])
def test_isp(width, height, bits):
    run_bench(__name__, width=width, height=height, bits=bits)


class Pictures:
    """Sends frames, and checks the pictures and the statistics against the model's."""

    def __init__(self, bench, gaps=0.0, stalls=0.0):
        self.bench, self.config, self.expected, self.curve = bench, bench.block.config, [], None
        self.source = bench.driver("raw", gaps)
        bench.expect("rgb", self.expected, stalls)

    async def load_curve(self):
        """It is random, so that an error in a code's lowest bit shows."""
        self.curve = self.bench.rng.bytes(1 << self.config.pixel_bits)
        entries = ({"code": code, "level": level} for code, level in enumerate(self.curve))
        await self.bench.driver("curve").send_all(entries)

    async def check(self, *frames, **settings):
        settings = random_settings(self.bench.rng, self.config) | settings
        self.bench.set(settings=settings, has_curve=self.curve is not None)
        await self.bench.cycles()
        for frame in frames:
            packet, _ = process(frame, settings | {"frame": 0}, self.curve, self.config)
            self.expected += packet.rgb.reshape(-1, 3).tolist()
            await self.source.send_all(frame.ravel())
        await self.bench.finish(quiet=1)
        assert self.bench.get("statistics") == packet.statistics


def all_but(stages):
    """A bypass with which no other stage can hide what these do."""
    return 255 ^ (stages | Stage.TONE | Stage.STATISTICS)


@bench_test()
@cocotb.parametrize((("gaps", "stalls"), STALLS))
async def equals_the_model_with_each_stage_in_and_out(dut, gaps, stalls):
    pictures = Pictures(bench := await Bench.start(dut, make), gaps, stalls)
    for index, bypass in enumerate([0, 0, 0, 0, *Stage, *map(all_but, Stage), 255]):
        if index == 1:
            await pictures.load_curve()
        frames = (random_frame(bench.rng, pictures.config) for _ in range(2))
        await pictures.check(*frames, isp_bypass=bypass, bayer=index % 4)
        note("Bayer order", ORDERS[index % 4])
        note("bypassed", {stage.name: stage == bypass for stage in Stage})


@bench_test()
async def equals_the_model_at_each_limit(dut):
    pictures = Pictures(bench := await Bench.start(dut, make), stalls=0.3)
    await pictures.load_curve()
    for stages, frame, settings in limits(bench.rng, pictures.config):
        # A stall reaches the first stages only when a second frame follows.
        frames = [frame] * (2 if stages <= Stage.DENOISE else 1)
        await pictures.check(*frames, isp_bypass=all_but(stages), **settings)


@bench_test()
@cocotb.parametrize(frames=[0.3, 0.6, 1, 1.1], stalled=[False, True])
async def forgets_a_frame_at_reset(dut, frames, stalled):
    bench = await Bench.start(dut, make)
    config = bench.block.config
    dut.raw_tvalid.value, dut.raw_tdata.value = 1, 2**config.pixel_bits - 1
    bench.set(settings={"isp_bypass": Stage.BLACK})
    dut.rgb_tready.value = not stalled
    await bench.cycles(frames * config.pixels + 10)
    dut.raw_tvalid.value = 0
    await bench.reset()
    await bench.cycles(3)
    assert not any(bench.get("statistics").values())
    await Pictures(bench).check(random_frame(bench.rng, config), isp_bypass=0)


@bench_test()
async def takes_and_gives_a_pixel_per_clock(dut):
    bench = await Bench.start(dut, make)
    config, source, sink = bench.block.config, bench.driver("raw"), bench.monitor("rgb")
    await source.send_all(random_frame(bench.rng, config).ravel())
    sent = now()
    await bench.cycles(200)
    assert source.stalls == 0 and set(np.diff(sink.times)) == {1}
    assert sink.times[-1] - sent == 3 * config.width + 38
