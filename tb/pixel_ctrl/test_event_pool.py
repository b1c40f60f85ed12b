"""Both pools: the one that takes a pixel at a time, and the chip's, which takes a row."""

from itertools import cycle

import cocotb
import numpy as np
import pytest

from golden.pixel_ctrl.events import STRIDES, pool, strided
from hw.pixel_ctrl.event_pool import EventPool
from hw.pixel_ctrl.row_pool import RowPool
from tb.analog import as_bits
from tb.bench import Bench, bench_test, now
from tb.runner import run_bench
from tb.stimulus import small_config


def make(form, width, height, stride=False):
    config = small_config(width, height, stride=stride)
    return {"pixels": EventPool, "rows": RowPool}[form](config)


@pytest.mark.parametrize(
    ("form", "width", "height", "stride"),
    [
        ("pixels", 2, 4, False),
        ("pixels", 17, 13, True),
        ("pixels", 70, 35, False),
        ("rows", 70, 35, True),
    ],
)
def test_event_pool(form, width, height, stride):
    run_bench(__name__, form=form, width=width, height=height, stride=stride)


@bench_test()
@cocotb.parametrize(gaps=[0.0, 0.3])
async def equals_the_model_also_after_a_cut_frame(dut, gaps):
    bench, expected = await Bench.start(dut, make), []
    strides = cycle(STRIDES[:: -1 if gaps else 1] if bench.block.config.has_stride else [1])
    config, source = bench.block.config, bench.driver("events", gaps)
    sink = bench.expect("cells", expected)
    rows, columns = (-(-side // config.cell_size) for side in (config.height, config.width))
    by_row, slope = bench.parameters.form == "rows", np.linspace(0, 1, config.width)
    cut = 0 if by_row else config.cell_size - 1
    for rate, length in ((1, None), (0.5, cut), *((r, None) for r in (0.5, 0, 0.02, 0.98, slope))):
        events = bench.rng.random((config.height, config.width)) < rate
        stride = next(strides)
        if config.has_stride:
            bench.set(hold_off=stride - 1)
        bench.set(restart=1)
        await bench.cycles()
        bench.set(restart=0)
        if length is None:
            cells = pool(strided(events, stride), config, stride)
            expected += [
                {"cell": y * config.grid_width + x, "value": int(cells[y, x])}
                for y, x in np.ndindex(rows, columns)
            ]
        source.stalls = 0
        await source.send_all((list(map(as_bits, events)) if by_row else events.ravel())[:length])
        if length is None:  # `done` rises with the last cell.
            for _ in range(2 + columns if by_row else 3):
                assert not bench.get("done")
                await bench.cycles()
            assert bench.get("done")
            finished = now()
        await bench.finish(quiet=4)
        assert sink.times[-1] == finished
        if by_row and length is None and not gaps:  # Two cycles for a row, and one for a cell.
            assert source.stalls == config.height - 1 + (rows - 1) * columns
        assert bench.get("done") == (length is None)
        assert bench.get("total") == strided(events, stride).ravel()[:length].sum()
