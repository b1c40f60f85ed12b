import pytest

from golden.config import Config
from golden.pixel_ctrl.sampling import choose_theta
from golden.registers import fair_rates
from golden.roi import Roi
from hw.pixel_ctrl.rate_table import RateTable
from tb import stimulus
from tb.bench import Bench, bench_test, now
from tb.runner import run_bench


def make(width, height):
    return RateTable(Config(width=width, height=height))


@pytest.mark.parametrize(("width", "height"), [(640, 400), (512, 256)])
def test_rate_table(width, height):
    """Only sides that are powers of two reach the top bits of a length and an area."""
    run_bench(__name__, width=width, height=height)


async def table_of(bench):
    """Each entry comes two cycles after its index. Reading leaves the last choice alone."""
    rates, chosen = [], set()
    for index in range(16 + 2):
        bench.set(index=index)
        await bench.cycles()
        rates.append(bench.get("rate"))
        chosen.add(bench.get("theta"))
        assert not bench.dut.choose_tready.value
    assert len(chosen) == 1
    return rates[2:]


@bench_test()
async def chooses_as_the_model_does_from_any_table(dut):
    bench = await Bench.start(dut, make)
    rng, writer, chooser = bench.rng, bench.driver("write"), bench.driver("choose")
    config, drawn = bench.block.config, rng.integers(1, 2**18, 16).tolist()
    await bench.cycles(16)
    for rates in (fair_rates(config), sorted(drawn, reverse=True)):
        if rates != fair_rates(config):
            await writer.send_all({"theta": t, "rate": rate} for t, rate in enumerate(rates))
        assert await table_of(bench) == rates
        for roi in stimulus.corner_rois(config) + [
            stimulus.random_roi(rng, config) for _ in range(12)
        ]:
            just_fits = -(
                -rates[rng.integers(11 if rates[-1] == 0 else 16)] * roi.area // config.pixels
            )
            for budget in (
                just_fits,
                max(just_fits - 1, 0),
                int(rng.choice([0, 14080, 2**18 - 1])),
            ):
                bench.set(index=rng.integers(16))
                start = now()
                await chooser.send({"roi": roi._asdict(), "budget": budget})
                theta = choose_theta(rates, roi.area, budget, config)
                assert bench.get("theta") == theta
                assert now() - start == (theta + 2) * (18 + 4)
        assert await table_of(bench) == rates

    # For one pixel, these rates miss a budget by the least amount, or meet it exactly.
    rates = [config.pixels + 1, config.pixels, 1, 0]
    await writer.send_all({"theta": t, "rate": rate} for t, rate in enumerate(rates))
    for budget in range(3):
        await chooser.send({"roi": Roi(0, 0, 0, 0)._asdict(), "budget": budget})
        assert bench.get("theta") == choose_theta(rates, 1, budget, config)

    await bench.reset()
    for theta in rng.permutation(16):  # While it fills itself, it drops writes and reads as 0.
        await writer.send({"theta": theta, "rate": drawn[theta]})
        assert bench.get("rate") == 0
    assert await table_of(bench) == fair_rates(config)
