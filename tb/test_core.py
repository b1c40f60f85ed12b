"""One core behind each front end. Both give the model's bytes."""

import numpy as np
import pytest

from golden.link.wire import Opcode
from golden.pixel_ctrl.power_up import hashed
from golden.roi import Roi
from hw.pixel_ctrl.frame_memory import FrameMemoryFrontEnd
from hw.pixel_ctrl.pixel_parallel import PixelParallelFrontEnd
from hw.sensor import Sensor
from tb import stimulus
from tb.analog import AnalogPixels
from tb.bench import Bench, bench_test
from tb.host import Host
from tb.runner import run_bench

FRONT_ENDS = {"memory": FrameMemoryFrontEnd, "tile": PixelParallelFrontEnd}
SEED = 5


def make(front_end):
    config = stimulus.small_config(6, 4, pixel_bits=8, array_size=2, channels=32)
    return Sensor(config, front_end=FRONT_ENDS[front_end])


@pytest.mark.parametrize("front_end", FRONT_ENDS)
def test_core(front_end):
    run_bench(__name__, front_end=front_end)


@bench_test()
async def predicts_calibrates_and_samples(dut):
    host = Host(await Bench.start(dut, make), 0.1, 0.2)
    bench, config, sources = host.bench, host.config, []
    analog = AnalogPixels(bench) if bench.parameters.front_end == "tile" else None
    await host.write(seed=SEED, budget=8, reuse=2, feedback_life=3)
    await host.send(host.program())
    for frame in range(6):
        image = host.rng.integers(256, size=(config.height, config.width), dtype=np.uint8)
        if analog:  # It sees the light itself, and its cells wake as the model's do.
            await bench.finish(quiet=2)
            analog.light = image.ravel().astype(int)
            bench.set(power_up=hashed(SEED, frame, Roi.whole(config)).T.ravel())
        if frame == 1:
            await host.send(host.feedback())
        if frame == 3:
            await host.send(stimulus.command(Opcode.CALIBRATE), stimulus.read(config, "rate_5"))
        await host.write(imaging=frame == 5)
        sources.append((await host.send(stimulus.frame(image)))[0].source.name)
    await bench.finish()
    assert sources == ["WHOLE", "NETWORK", "REUSED", "NETWORK", "WHOLE", "IMAGING"]
