from golden.config import Config
from golden.pixel_ctrl.sampling import choose_theta
from golden.registers import fair_rates
from hw.pixel_ctrl.rate_table import RateTable
from tb import stimulus
from tb.bench import Bench, bench_test, now
from tb.runner import run_bench

CONFIG = Config()


def make():
    return RateTable(CONFIG)


def test_rate_table():
    run_bench(__name__)


async def table_of(bench):
    rates = []
    for theta in range(16):
        bench.set(index=theta)
        await bench.cycles(3)
        rates.append(bench.get("rate"))
    return rates


@bench_test()
async def chooses_as_the_model_does_from_any_table(dut):
    bench = await Bench.start(dut, make)
    rng, writer, chooser = bench.rng, bench.driver("write"), bench.driver("choose")
    await bench.cycles(16)
    for rates in (fair_rates(CONFIG), sorted(rng.integers(1, 2**18, 16).tolist(), reverse=True)):
        if rates != fair_rates(CONFIG):
            await writer.send_all({"theta": t, "rate": rate} for t, rate in enumerate(rates))
        assert await table_of(bench) == rates
        for roi in stimulus.corner_rois(CONFIG) + [
            stimulus.random_roi(rng, CONFIG) for _ in range(12)
        ]:
            just_fits = -(-rates[rng.integers(11)] * roi.area // CONFIG.pixels)
            for budget in (
                just_fits,
                max(just_fits - 1, 0),
                int(rng.choice([0, 14080, 2**18 - 1])),
            ):
                start = now()
                await chooser.send({"roi": roi._asdict(), "budget": budget})
                theta = choose_theta(rates, roi.area, budget, CONFIG)
                assert bench.get("theta") == theta
                assert now() - start == (theta + 2) * (18 + 4)

    await bench.reset()
    await bench.cycles(16)
    assert await table_of(bench) == fair_rates(CONFIG)
