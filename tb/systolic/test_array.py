import numpy as np
import pytest

from hw.systolic.array import SystolicArray
from tb.bench import Bench, bench_test
from tb.runner import run_bench

make = SystolicArray


@pytest.mark.sim
@pytest.mark.parametrize(("size", "booth"), [(3, False), (8, False), (4, True)])
def test_array(size, booth):
    run_bench(__name__, size=size, pipelined=size == 8, booth=booth)


@bench_test()
async def multiplies_with_no_idle_cycle_between_matrices(dut):
    bench = await Bench.start(dut, make)
    size, latency, rng = bench.block.size, bench.block.latency, bench.rng
    passes = [
        (np.full((size, size), w), np.full((size, size), a))
        for w in (-128, 127)
        for a in (-128, 127)
    ]
    for length in (size, size, size + 1, *rng.integers(size, 4 * size, 20)):
        passes.append(
            (rng.integers(-128, 128, (size, size)), rng.integers(-128, 128, (length, size)))
        )

    got = []
    for matrix, vectors in (*passes, (passes[0][0], np.zeros((latency + size, size), int))):
        for index, vector in enumerate(vectors):
            weights = matrix[index] if index < size else rng.integers(-128, 128, size)
            bench.set(activations=vector, weights=weights, load=index == 0)
            await bench.cycles()
            got.append(dut.sums.value)

    expected = np.concatenate([vectors @ matrix for matrix, vectors in passes])
    bits = len(dut.sums) // size
    for column in range(size):
        sums = got[latency + column :][: len(expected)]
        lane = [value[(column + 1) * bits - 1 : column * bits].to_signed() for value in sums]
        assert lane == expected[:, column].tolist()
