import cocotb
import numpy as np
import pytest

from golden.centroid.strokes import Strokes
from golden.config import Config
from hw.centroid.strokes import StrokeMeter
from tb.bench import Bench, bench_test
from tb.runner import run_bench

THRESHOLD, BRIGHT = 341, 682
SHADES = {"#": THRESHOLD, "-": THRESHOLD + 1, "+": BRIGHT, ".": BRIGHT + 1, " ": 0}


def make(width, height):
    return StrokeMeter(Config(width=width, height=height))


@pytest.mark.parametrize(("width", "height"), [(13, 19), (8, 16)])
def test_strokes(width, height):
    run_bench(__name__, width=width, height=height)


async def measure(bench, source, values, sampled):
    """Show a frame, and compare with the model at areas on both sides of its limit."""
    model, last = Strokes.of(values, sampled, THRESHOLD, BRIGHT), len(values) - 1
    bench.set(threshold=THRESHOLD, bright=BRIGHT, clear=1)
    await bench.cycles()
    bench.set(clear=0)
    for x, y in np.ndindex(values.T.shape):
        place = {"x": x, "y": y, "bottom": y == last}
        await source.send(place | {"value": values[y, x] * sampled[y, x], "sampled": sampled[y, x]})
    least = -(-(model.number**2) // 8)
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
        ([".# #.#."], (2, 0, (0, 1, 3))),
        ([".#..##.", ".##...."], (3, 0, (0, 4, 5))),  # The first of equals.
        (["+####.", ".####-"], (2, 0, None)),
        ([" ##.# ", "      ", "######"], (3, 4, None)),
        ([".#", "#."], (2, 2, None)),  # A stroke does not go on into the next column.
        (["#.#.", ".#..", ".#.."], (4, 1, (0, 2, 2))),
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
    stripes = np.indices(shape)[0] % 2 * 1023
    stripes[[0, -1]] = 1023
    await measure(bench, source, stripes, np.ones(shape, bool))  # More than the counts hold.
    for _ in range(40):
        dark, reach = rng.random() ** 2, rng.integers(0, 3)
        values = np.where(rng.random(shape) < dark, THRESHOLD, BRIGHT + reach)
        values += rng.integers(-2, 2, shape) * rng.choice([1, 100])
        values[[0, -1]] |= 1023 * (rng.random((2, config.width)) < rng.random() + 0.3)
        await measure(bench, source, values, rng.random(shape) < rng.uniform(0.3, 1.2))
