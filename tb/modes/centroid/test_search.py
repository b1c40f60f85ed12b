"""The coarse picture and its search, with a random cascade in which every term counts."""

import cocotb
import numpy as np
import pytest
from amaranth import Module
from amaranth.lib import wiring
from cocotb.triggers import RisingEdge

from golden.config import Config
from golden.modes.centroid import search
from golden.modes.centroid.formats import (
    CENTRE,
    GATE_RING,
    SIZES,
    STEPS,
    Cascade,
    Term,
    tile_shift,
    tiles,
)
from golden.modes.centroid.locate import within
from golden.modes.centroid.picture import coarsen
from golden.roi import Roi
from hw.modes.centroid.picture import CoarsePicture
from hw.modes.centroid.search import PupilSearch
from tb import stimulus
from tb.bench import Bench, bench_test, to_bits
from tb.runner import run_bench

_RNG = np.random.default_rng(0)
_PAIRS = (CENTRE, 0, 0), (-6, -2, 0), (1, 1, 1), (-1, 6, 4), (3, 3, 2)
CASCADE = Cascade(
    tuple(range(10, 10 + 6 * len(SIZES), 6)),
    tuple(Term(*pair, tuple(_RNG.integers(-16, 16, len(STEPS) + 1).tolist())) for pair in _PAIRS),
    sure=60,
)


class Finder(wiring.Component):
    def __init__(self, config):
        self.config, self.blocks = config, (CoarsePicture(config), PupilSearch(config, CASCADE))
        ports = [(b, n) for b in self.blocks for n in b.signature.members if n != "probe"]
        super().__init__({name: block.signature.members[name] for block, name in ports})
        vars(self).update({name: getattr(block, name) for block, name in ports})

    def elaborate(self, platform):
        m = Module()
        m.submodules.picture, m.submodules.search = self.blocks
        wiring.connect(m, *(block.probe for block in self.blocks))
        return m


def make(width, height, grid):
    return Finder(Config(width=width, height=height, grid_width=grid, grid_height=grid))


@pytest.mark.parametrize(
    ("width", "height", "grid"),
    [
        (43, 35, 11),
        pytest.param(53, 51, 27, marks=pytest.mark.signoff),
        pytest.param(61, 40, 4, marks=pytest.mark.signoff),
    ],
)
def test_search(width, height, grid):
    run_bench(__name__, width=width, height=height, grid=grid)


def bowl(rng, roi):
    """Rough, and darkest somewhere in the ROI, so that rings of every size are enclosed."""
    y, x = np.indices((roi.height, roi.width))
    across, down = rng.random(2) * (roi.width, roi.height)
    slope, roughness = rng.choice([8, 30, 90]), rng.choice([1, 20, 200])
    codes = slope * np.hypot(x - across, y - down) + rng.integers(roughness, size=x.shape)
    return codes.clip(0, 1023).astype(np.uint16)


@bench_test(5_000_000)
@cocotb.parametrize(gaps=[0.0, 0.2])
async def equals_the_model(dut, gaps):
    bench = await Bench.start(dut, make)
    config, rng, source = bench.block.config, bench.rng, bench.driver("pixels", gaps)
    whole = tiles(sensor := Roi.whole(config), config)
    picture, answers = np.zeros((whole.height, whole.width), np.int16), set()
    rois = [sensor, *stimulus.corner_rois(config)[1:]]
    for index, roi in enumerate(rois + [stimulus.random_roi(rng, config) for _ in range(30)]):
        codes, box, full_frame = bowl(rng, roi), tiles(roi, config), index % 16 == 0
        sampled = rng.random(codes.shape) < rng.choice([0.7, 2, 8]) / 4 ** tile_shift(config)
        picture[box.slices] = coarsen(codes, sampled, roi, config)
        if full_frame:
            bounds = box
        pupil = search.search(picture, bounds, box, CASCADE, full_frame=full_frame)

        bench.set(first_column=roi.x0)
        for x, y in np.ndindex(roi.width, roi.height):
            place = {"x": roi.x0 + x, "y": roi.y0 + y, "bottom": y == roi.height - 1}
            await source.send(place | {"value": codes[y, x], "sampled": sampled[y, x]})
        await bench.cycles(2)
        call = {"roi": roi._asdict(), "full_frame": full_frame}
        dut.run_tdata.value, dut.run_tvalid.value = (
            to_bits(bench.block.run.payload.shape(), call),
            1,
        )
        await RisingEdge(dut.run_tready)  # A driver would wake at every clock.
        await bench.cycles()
        dut.run_tvalid.value = 0
        assert bench.get("found") == bool(pupil)
        if pupil:
            assert bench.get("pupil") == pupil._asdict()
            gate = within(sensor, Roi(**bench.get("gate")))
            assert gate == within(sensor, pupil.square(GATE_RING, config))
        answers.add(bool(pupil))
    assert answers == {False, True}
