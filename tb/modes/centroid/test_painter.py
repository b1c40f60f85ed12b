import pytest

from golden.config import Config
from golden.modes.centroid.locate import disc
from hw.modes.centroid.painter import DiscPainter
from tb.bench import Bench, bench_test, now
from tb.runner import run_bench


def make(width, height):
    return DiscPainter(Config(width=width, height=height, grid_width=10, grid_height=7))


@pytest.mark.parametrize(("width", "height"), [(160, 100), (9, 7)])
def test_painter(width, height):
    run_bench(__name__, width=width, height=height)


@bench_test()
async def equals_the_model(dut):
    bench, expected = await Bench.start(dut, make), []
    config, caller = bench.block.config, bench.driver("disc")
    bench.expect("cells", expected)
    most = (256 * (config.width - 1), 256 * (config.height - 1), config.pixels)
    for x, y, area in [
        (0, 0, config.pixels),
        (*most[:2], 1),
        *bench.rng.integers(most, size=(24, 3)).tolist(),
    ]:
        cells = disc(x, y, area, config).ravel().tolist()
        expected += [{"cell": cell, "value": value} for cell, value in enumerate(cells)]
        start = now()
        await caller.send({"x": x, "y": y, "area": area})
        assert now() - start == 16 * config.cells + 3
    await bench.finish()
