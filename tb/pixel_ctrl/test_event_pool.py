"""Both pools: the one that takes a pixel at a time, and the chip's, which takes a row."""

import cocotb
import numpy as np
import pytest

from golden.pixel_ctrl.events import pool
from hw.pixel_ctrl.event_pool import EventPool
from hw.pixel_ctrl.row_pool import RowPool
from tb.analog import as_bits
from tb.bench import Bench, bench_test
from tb.runner import run_bench
from tb.stimulus import small_config


def make(form, width, height):
    return {"pixels": EventPool, "rows": RowPool}[form](small_config(width, height))


@pytest.mark.parametrize(
    ("form", "width", "height"),
    [("pixels", 2, 4), ("pixels", 17, 13), ("pixels", 70, 35), ("rows", 70, 35)],
)
def test_event_pool(form, width, height):
    run_bench(__name__, form=form, width=width, height=height)


@bench_test()
@cocotb.parametrize(gaps=[0.0, 0.3])
async def equals_the_model_also_after_a_cut_frame(dut, gaps):
    bench, expected = await Bench.start(dut, make), []
    config, source = bench.block.config, bench.driver("events", gaps)
    bench.expect("cells", expected)
    rows, columns = (-(-side // config.cell_size) for side in (config.height, config.width))
    by_row, slope = bench.parameters.form == "rows", np.linspace(0, 1, config.width)
    cut = 0 if by_row else config.cell_size - 1
    for rate, length in ((1, None), (0.5, cut), *((r, None) for r in (0.5, 0, 0.02, 0.98, slope))):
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
        await source.send_all((list(map(as_bits, events)) if by_row else events.ravel())[:length])
        await bench.finish(quiet=4)
        assert bench.get("done") == (length is None)
        assert bench.get("total") == events.ravel()[:length].sum()
