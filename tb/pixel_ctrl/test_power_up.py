from golden.pixel_ctrl.power_up import hashed
from golden.roi import Roi
from hw.pixel_ctrl.power_up import PowerUpHash
from tb.bench import Bench, bench_test
from tb.runner import run_bench

make = PowerUpHash


def test_power_up():
    run_bench(__name__)


@bench_test()
async def equals_the_model_at_a_pixel_per_clock(dut):
    bench = await Bench.start(dut, make)
    for seed, frame in [
        (0, 0),
        (2**32 - 1, 2**32 - 1),
        *bench.rng.integers(2**32, size=(6, 2)).tolist(),
    ]:
        bench.set(seed=seed, frame=frame)
        expected, got = [], []
        for x, y in bench.rng.integers(2048, size=(100, 2)).tolist():
            bench.set(x=x, y=y)
            await bench.cycles()
            expected.append(hashed(seed, frame, Roi(x, y, x, y)).item())
            got.append(bench.get("bits"))
        assert got[PowerUpHash.LATENCY :] == expected[: -PowerUpHash.LATENCY]
