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
    LEAST_RISE,
    SIZES,
    STEPS,
    Cascade,
    Term,
    tile_shift,
    tiles,
)
from golden.modes.centroid.picture import coarsen
from golden.roi import Roi
from hw.modes.centroid.picture import CoarsePicture
from hw.modes.centroid.search import PupilSearch
from tb import stimulus
from tb.bench import Bench, bench_test, now, to_bits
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


def patch(rng, config, side):
    """An ROI of ``side`` tiles each way, anywhere on the sensor."""
    pixels = side << tile_shift(config)
    x, y = rng.integers((config.width - pixels + 1, config.height - pixels + 1)).tolist()
    return Roi(x, y, x + pixels - 1, y + pixels - 1)


def duration(probes, tried):
    """The cycles of a request, which show how far through the cascade each candidate went."""
    rises = probes.ring(tried, 0) - probes.ring(tried, CENTRE) >= LEAST_RISE
    dropped = 6 + 2 * rises[~rises.all(axis=1)].argmin(axis=1)
    begun = (CASCADE._replace(terms=CASCADE.terms[:n]) for n in range(len(CASCADE.terms)))
    return 2 + dropped.sum() + 21 * sum(len(search.survivors(probes, tried, c)[0]) for c in begun)


class Caller:
    """Shows ROIs to the block, and checks each search against the model's."""

    def __init__(self, bench, gaps=0.0):
        self.bench, self.config = bench, bench.block.config
        self.source = bench.driver("pixels", gaps)
        self.whole = tiles(Roi.whole(self.config), self.config)
        self.picture = np.zeros((self.whole.height, self.whole.width), np.int16)

    def draw(self, roi, codes, sampled, full_frame):
        """Updates the model alone. Returns its probes and candidates."""
        box = tiles(roi, self.config)
        self.picture[box.slices] = coarsen(codes, sampled, roi, self.config)
        if full_frame:
            self.bounds = box
        return search.Probes(self.picture, self.bounds), search.candidates(box, self.whole)

    async def show(self, roi, codes, sampled, full_frame):
        """Returns whether there is a pupil."""
        bench, dut, config = self.bench, self.bench.dut, self.config
        cycles, box = duration(*self.draw(roi, codes, sampled, full_frame)), tiles(roi, config)
        pupil = search.search(self.picture, self.bounds, box, CASCADE, full_frame=full_frame)

        bench.set(first_column=roi.x0)
        for x, y in np.ndindex(roi.width, roi.height):
            place = {"x": roi.x0 + x, "y": roi.y0 + y, "bottom": y == roi.height - 1}
            await self.source.send(place | {"value": codes[y, x], "sampled": sampled[y, x]})
        await bench.cycles(2)
        call, start = {"roi": roi._asdict(), "full_frame": full_frame}, now()
        dut.run_tdata.value = to_bits(bench.block.run.payload.shape(), call)
        dut.run_tvalid.value = 1
        await RisingEdge(dut.run_tready)  # A driver would wake at every clock.
        await bench.cycles()
        dut.run_tvalid.value = 0
        assert now() - start == cycles
        assert bench.get("found") == bool(pupil)
        if pupil:
            assert bench.get("pupil") == pupil._asdict()
            most = [(1 << last.bit_length()) - 1 for last in Roi.whole(config)[2:]]
            gate = np.clip(pupil.square(GATE_RING, config), 0, most * 2)
            assert Roi(**bench.get("gate")) == Roi(*gate)
        return bool(pupil)


@bench_test(5_000_000)
@cocotb.parametrize(gaps=[0.0, 0.2])
async def equals_the_model(dut, gaps):
    caller = Caller(bench := await Bench.start(dut, make), gaps)
    config, rng, answers = caller.config, bench.rng, set()
    rois = stimulus.corner_rois(config) + [stimulus.random_roi(rng, config) for _ in range(28)]
    for index, roi in enumerate(rois):
        codes = bowl(rng, roi)
        sampled = rng.random(codes.shape) < rng.choice([0.7, 2, 8]) / 4 ** tile_shift(config)
        answers.add(await caller.show(roi, codes, sampled, full_frame=index % 16 == 0))
        for _ in range(caller.whole.area // 900):  # Dark spots give pupils of any size and place.
            spot = patch(rng, config, 1)
            codes = rng.integers(300, size=(spot.height, spot.width))
            await caller.show(spot, codes, codes >= 0, full_frame=False)
    assert answers == {False, True}


@bench_test()
async def needs_just_the_least_score(dut):
    caller = Caller(bench := await Bench.start(dut, make))
    rng, roi = bench.rng, patch(bench.rng, caller.config, 4)
    last = CASCADE.terms[-1]  # With its weights raised by 1, scores down to -8 can be seen.
    lenient = (*CASCADE.terms[:-1], last._replace(weights=np.add(last.weights, 1)))
    wanted = {least + margin for least in (0, CASCADE.sure) for margin in (-1, 0, 1)}
    every = np.ones((roi.height, roi.width), bool)
    while wanted:
        codes = rng.integers(1 << rng.integers(8, 11), size=every.shape)
        drawn = caller.draw(roi, codes, every, full_frame=True)
        best = search.survivors(*drawn, CASCADE._replace(terms=lenient))[1].max(initial=0) - 8
        if best in wanted:
            wanted.remove(best)
            assert await caller.show(roi, codes, every, full_frame=True) == (best >= CASCADE.sure)
            assert await caller.show(roi, codes, every, full_frame=False) == (best >= 0)
