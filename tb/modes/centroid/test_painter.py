import pytest

from golden.config import Config
from golden.modes.centroid.formats import AXIAL, FEEDBACK_RING, SIZES, tiles
from golden.modes.centroid.model import feedback
from golden.modes.centroid.search import Candidate
from golden.roi import Roi
from hw.modes.centroid.painter import FeedbackPainter
from tb.bench import Bench, bench_test, now
from tb.runner import run_bench


def make(width, height):
    return FeedbackPainter(Config(width=width, height=height, grid_width=10, grid_height=7))


@pytest.mark.parametrize(("width", "height"), [(160, 100), (9, 7)])
def test_painter(width, height):
    run_bench(__name__, width=width, height=height)


@bench_test()
async def equals_the_model(dut):
    bench, expected = await Bench.start(dut, make), []
    config, caller = bench.block.config, bench.driver("pupil")
    bench.expect("cells", expected)
    whole = tiles(Roi.whole(config), config)
    spans = [1 << last.bit_length() for last in whole[2:]]
    for size in (ring - FEEDBACK_RING for ring in range(len(AXIAL))):
        x, y = bench.rng.integers(whole[2:] if size < SIZES.stop else spans).tolist()
        corners = [whole[:2], whole[2:]] if size in SIZES else []
        for place in ((x, y), (x ^ 1, y ^ 1), *corners):  # A cell's side is two tiles.
            pupil = Candidate(*place, size)
            cells = feedback(pupil, config).ravel().tolist()
            expected += [{"cell": cell, "value": value} for cell, value in enumerate(cells)]
            start = now()
            await caller.send(pupil._asdict())
            assert now() - start == config.cells
    await bench.finish()
