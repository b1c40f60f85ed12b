import cocotb
import numpy as np
import pytest

from golden.config import BLACK_ROWS, Config
from golden.modes.image.formats import ORDERS, Stage
from golden.modes.image.pipeline import process
from hw.modes.image.isp import Isp
from tb.bench import STALLS, Bench, bench_test, now
from tb.corners import note
from tb.modes.image.scenes import random_frame, random_settings
from tb.runner import run_bench


def make(width, height, bits):
    return Isp(Config(width=width, height=height + BLACK_ROWS, pixel_bits=bits, isp=True))


@pytest.mark.parametrize(("width", "height", "bits"), [(4, 4, 10), (13, 7, 10), (6, 9, 8)])
def test_isp(width, height, bits):
    run_bench(__name__, width=width, height=height, bits=bits)


@bench_test()
@cocotb.parametrize((("gaps", "stalls"), STALLS))
async def equals_the_model_with_each_stage_in_and_out(dut, gaps, stalls):
    bench, expected, curve = await Bench.start(dut, make), [], None
    config, rng = bench.block.config, bench.rng
    source = bench.driver("raw", gaps)
    bench.expect("rgb", expected, stalls)
    alone = [255 ^ stage for stage in Stage]  # No later stage can hide what this one does.
    for index, bypass in enumerate([0, 0, 0, 0, *Stage, *alone, *alone, 255]):
        if index == 1:
            curve = rng.bytes(1 << config.pixel_bits)
            await bench.driver("curve").send_all(
                {"code": c, "level": v} for c, v in enumerate(curve)
            )
        settings = random_settings(rng, config) | {"isp_bypass": bypass, "bayer": index % 4}
        bench.set(settings=settings, has_curve=curve is not None)
        await bench.cycles()
        for frame in (random_frame(rng, config), random_frame(rng, config)):
            packet, _ = process(frame, settings | {"frame": 0}, curve, config)
            expected += packet.rgb.reshape(-1, 3).tolist()
            await source.send_all(frame.ravel())
        await bench.finish(quiet=1)
        assert bench.get("statistics") == packet.statistics
        note("Bayer order", ORDERS[index % 4])
        note("bypassed", {stage.name: stage == bypass for stage in Stage})


@bench_test()
async def takes_and_gives_a_pixel_per_clock(dut):
    bench = await Bench.start(dut, make)
    config, source, sink = bench.block.config, bench.driver("raw"), bench.monitor("rgb")
    await source.send_all(random_frame(bench.rng, config).ravel())
    sent = now()
    await bench.cycles(200)
    assert source.stalls == 0 and set(np.diff(sink.times)) == {1}
    assert sink.times[-1] - sent == 3 * config.width + 38
