import cocotb
import numpy as np
import pytest

from golden.config import Config
from golden.modes.centroid.strokes import Strokes
from hw.modes.centroid.strokes import StrokeMeter
from tb.bench import Bench, bench_test
from tb.runner import run_bench

THRESHOLD, BRIGHT = 341, 682
SHADES = {"#": THRESHOLD, "-": THRESHOLD + 1, "+": BRIGHT, ".": BRIGHT + 1, " ": 0}


def make(width, height):
    return StrokeMeter(Config(width=width, height=height))


@pytest.mark.parametrize(("width", "height"), [(13, 31), (8, 16)])
def test_strokes(width, height):
    run_bench(__name__, width=width, height=height)


async def measure(bench, source, values, sampled, threshold=THRESHOLD, bright=BRIGHT):
    """Show a frame, and compare with the model at areas on both sides of its limit."""
    model, last = Strokes.of(values, sampled, threshold, bright), len(values) - 1
    bench.set(threshold=threshold, bright=bright, clear=1)
    await bench.cycles()
    bench.set(clear=0)
    for x, y in np.ndindex(values.T.shape):
        place = {"x": x, "y": y, "bottom": y == last}
        await source.send(place | {"value": values[y, x] * sampled[y, x], "sampled": sampled[y, x]})
    least = -(-(model.number**2) // 4)
    for area in np.clip([least - 1, least], 0, bench.block.config.pixels).tolist():
        bench.set(area=area)
        await bench.cycles(2)
        assert bench.get("compact") == model.are_compact(area)
    assert bench.get("enclosed") == bool(model.longest)
    assert not model.longest or bench.get("longest") == model.longest._asdict()
    return model


@bench_test()
async def counts_strokes_and_takes_the_longest_between_bright_samples(dut):
    bench = await Bench.start(dut, make)
    source = bench.driver("pixels")
    for columns, expected in (
        ([".## ##.###."], (1, 0, (0, 1, 5))),
        ([".#..##.", ".##...."], (0, 0, (0, 4, 5))),  # The first of equals.
        (["+####.", ".####-"], (2, 0, None)),
        ([" ####.#### ", " " * 11, "#" * 11, "###.....###"], (3, 4, None)),
        ([".###", "###."], (0, 0, None)),  # A stroke does not go on into the next column.
        (["####..", *[".####."] * 3], (4, 1, (1, 1, 4))),
        (["..####", *[".####."] * 2], (3, 1, (1, 1, 4))),
    ):
        drawn = np.array([list(column) for column in columns]).T
        assert (
            await measure(bench, source, np.vectorize(SHADES.get)(drawn), drawn != " ") == expected
        )


@bench_test()
@cocotb.parametrize(gaps=[0.0, 0.3])
async def equals_the_model(dut, gaps):
    bench = await Bench.start(dut, make)
    config, rng, source = bench.block.config, bench.rng, bench.driver("pixels", gaps)
    shape = config.height, config.width
    stripes = (np.indices(shape)[0] % 5 == 0) * 1023
    await measure(bench, source, stripes, np.ones(shape, bool))  # The most that there can be.
    for _ in range(40):
        threshold, bright = np.sort(rng.integers(2, 1021, 2)).tolist()
        dark = rng.random(shape) < rng.uniform(0.3, 0.95)
        values = np.where(dark, threshold - 1, bright + 1) + rng.integers(-1, 3, shape)
        values = np.where(rng.random(shape) < 0.1, rng.integers(1024, size=shape), values)
        sampled = rng.random(shape) < rng.uniform(0.3, 1.2)
        await measure(bench, source, values, sampled, threshold, bright)


@bench_test()
async def lets_one_stroke_in_four_end_at_the_border(dut):
    bench = await Bench.start(dut, make)
    config, source = bench.block.config, bench.driver("pixels")
    for wanted in range(1, config.width + 1):
        values = np.tile((np.arange(config.height) % 7 < 2) * 1023, (config.width, 1)).T
        values[-1] = 1023
        for end, x in zip([0, -1] * wanted, range(wanted), strict=False):
            values[:, x] = np.roll(np.repeat([0, 1023], [4, config.height - 4]), 4 * end)
        model = await measure(bench, source, values, np.ones(values.shape, bool))
        assert model.open_ends == wanted
