import cocotb
import numpy as np
import pytest

from golden.pixel_ctrl.events import pool
from hw.pixel_ctrl.event_pool import EventPool
from tb.bench import Bench, bench_test
from tb.runner import run_bench
from tb.stimulus import small_config


def make(width, height):
    return EventPool(small_config(width, height))


@pytest.mark.parametrize(("width", "height"), [(2, 4), (17, 13), (70, 35)])
def test_event_pool(width, height):
    run_bench(__name__, width=width, height=height)


@bench_test()
@cocotb.parametrize(gaps=[0.0, 0.3])
async def equals_the_model_also_after_a_cut_frame(dut, gaps):
    bench, expected = await Bench.start(dut, make), []
    config, source = bench.block.config, bench.driver("events", gaps)
    bench.expect("cells", expected)
    rows, columns = (-(-side // config.cell_size) for side in (config.height, config.width))
    for rate, length in (
        (1, None),
        (0.5, config.cell_size - 1),
        (0.5, None),
        (0, None),
        (0.02, None),
    ):
        events = bench.rng.random((config.height, config.width)) < rate
        bench.set(restart=1)
        await bench.cycles()
        bench.set(restart=0)
        if length is None:
            cells = pool(events, config)
            expected += [
                {"cell": y * config.grid_width + x, "value": int(cells[y, x])}
                for y, x in np.ndindex(rows, columns)
            ]
        await source.send_all(events.ravel()[:length])
        await bench.finish(quiet=4)
        assert bench.get("done") == (length is None)
        assert bench.get("total") == events.ravel()[:length].sum()
