import cocotb
import numpy as np

from golden.modes.coded.adc import FULL_SCALE, decimate, modulate
from hw.modes.coded.adcs import Decimator
from tb.bench import Bench, bench_test
from tb.runner import run_bench

make = Decimator


def test_decimator():
    run_bench(__name__, lanes=3)


@bench_test()
@cocotb.parametrize(gaps=[0.0, 0.3])
async def equals_the_model(dut, gaps):
    bench, expected = await Bench.start(dut, make), []
    source = bench.driver("bits", gaps)
    bench.expect("codes", expected)
    for levels in (
        [0, FULL_SCALE, 4095],
        [FULL_SCALE, 4096, 1],
        *bench.rng.uniform(0, FULL_SCALE, (20, 3)),
    ):
        bits = modulate(np.array(levels))
        expected.append(decimate(bits).tolist())
        await source.send_all(bits @ (1, 2, 4))
    await bench.finish()
