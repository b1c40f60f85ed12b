"""The mode's block alone, where the feedback that it paints can be seen cell by cell."""

import cocotb
import numpy as np
import pytest
from cocotb.triggers import RisingEdge

from golden.config import Config
from golden.link.packet import FramePacket
from golden.link.wire import RoiSource
from golden.modes.centroid.formats import HEADER, Verdict
from golden.modes.centroid.locate import locate
from golden.roi import Roi
from hw.modes.base import Outcome
from hw.modes.centroid.mode import CentroidMode
from tb import stimulus
from tb.bench import Bench, bench_test
from tb.corners import note
from tb.rle.lines import Line
from tb.runner import run_bench
from tb.sequences import extreme


def make(width, height):
    grid = {"grid_width": 6, "grid_height": 8}
    return CentroidMode(Config(width=width, height=height, **grid, centroid=True))


@pytest.mark.parametrize(
    ("width", "height"), [pytest.param(24, 30, marks=pytest.mark.signoff), (12, 32)]
)
def test_feedback(width, height):
    run_bench(__name__, width=width, height=height)


def drawings(rng, roi):
    """Which pixels of the ROI are dark, and the verdicts when it was predicted and in a search."""
    y, x = np.indices((roi.height, roi.width))
    across, down = rng.uniform((0.3, 9), (0.7, roi.height - 9))
    pupil = np.hypot((x / roi.width - across) * 4, (y - down) / 5) < 1
    yield pupil, Verdict.FOUND, Verdict.FOUND
    yield pupil | (x == 0) | (y < 4), Verdict.SHAPELESS, Verdict.FOUND
    yield (y % 7 > 2) & (y < roi.height - 2) & (x % 4 > 0), Verdict.SHAPELESS, Verdict.FOUND
    for end in (rng.integers(14, 23), roi.height - 1):
        yield (x == 2) & (y > 0) & (y < end) | pupil, Verdict.FOUND, Verdict.FOUND
    yield y >= roi.height - 6, Verdict.SHAPELESS, Verdict.SHAPELESS


class Sequencer:
    """Calls the mode and answers its scans, as the rest of the sensor does."""

    def __init__(self, bench, source):
        self.bench, self.config, self.source = bench, bench.block.config, source
        self.caller, self.pixels = bench.driver("run"), bench.driver("pixels", 0.1)
        self.scans, self.message, self.cells = [], [], []
        bench.expect("scan", self.scans, 0.5)
        bench.expect("message", self.message, 0.2)
        bench.expect("feedback", self.cells)
        corner = bench.rng.integers(3, size=2).tolist()
        self.roi = Roi(*corner, self.config.width - 1, self.config.height - 1)

    async def show(self, codes, mask, **settings):
        """The verdict on the ROI's ``[row, column]`` codes."""
        bench, config, corners = self.bench, self.config, self.roi._asdict()
        settings = {"standalone": 1} | {f"window_{k}": v for k, v in corners.items()} | settings
        settings["frame"] = frame = int(bench.rng.integers(2**32))
        scan = {"roi": corners, "theta": int(bench.rng.integers(16)), "convert_all": 0}
        bench.set(settings=settings, source=self.source, chosen=scan)
        line = Line(mask.T.ravel(), codes.T[mask.T], 0, config.pixel_bits)
        sensor = config.width, config.height, config.pixel_bits
        header = frame, *sensor, self.source, self.roi, 0, 0, 0
        packet, painted = locate(FramePacket(*header, line.mask, line.values), settings, config)
        coded = packet.to_message()[: HEADER.itemsize]
        cells = [] if painted is None else painted.ravel().tolist()
        gate, alone = packet.gate, settings["standalone"]
        x0, y0 = gate.x0 - self.roi.x0, gate.y0 - self.roi.y0
        codes, mask = (both[y0 : y0 + gate.height, x0 : x0 + gate.width] for both in (codes, mask))
        line = Line(mask.T.ravel(), codes.T[mask.T], 0, config.pixel_bits)
        self.scans += [scan | {"roi": gate._asdict()}] * 2
        ends = len(coded) * alone  # With a host, the samples follow.
        self.message += [{"byte": b, "last": n == ends} for n, b in enumerate(coded, 1)]
        self.cells += [{"cell": n, "value": value} for n, value in enumerate(cells)]
        call = cocotb.start_soon(self.caller.send(0))
        for _ in ("levels", "sums"):
            await RisingEdge(bench.dut.scan_tvalid)
            await self.pixels.send_all(line.pixels)
        await call
        assert bench.get("outcome") == (
            Outcome.FED if cells else Outcome.LOST if alone else Outcome.SAMPLES
        )
        note("centroid", packet.verdict.name)
        return packet.verdict


@bench_test()
@cocotb.parametrize(source=list(RoiSource), fixed=[0, 1])
async def judges_a_shape_by_where_its_roi_came_from(dut, source, fixed):
    sensor = Sequencer(bench := await Bench.start(dut, make), source)
    rng = bench.rng
    for dark, predicted, searched in drawings(rng, sensor.roi):
        level = int(rng.integers(3, 500))
        codes = level + ~dark * rng.integers(200, 500) - rng.integers(4, size=dark.shape)
        mask = (rng.random(dark.shape) < 0.9) | dark
        mask[[0, -1]] = True
        verdict = await sensor.show(codes, mask, fixed_threshold=fixed, threshold=level)
        stated = {"NETWORK": predicted, "REUSED": predicted, "WHOLE": searched, "TIMEOUT": searched}
        assert verdict is stated.get(source.name, Verdict.FOUND)
    await bench.finish()


@bench_test()
@cocotb.parametrize(source=[RoiSource.WHOLE, RoiSource.NETWORK])
async def paints_what_the_model_does_among_all_shades(dut, source):
    sensor = Sequencer(bench := await Bench.start(dut, make), source)
    rng, shape = bench.rng, (sensor.roi.height, sensor.roi.width)
    for spread in (1, 8, *rng.integers(30, 600, 14)):
        blocks = rng.integers(spread, size=shape) + rng.integers(1024 - spread)
        codes = blocks.repeat(rng.integers(1, 9, len(blocks)), axis=0)[: len(blocks)]
        await sensor.show(codes, rng.random(shape) < 0.8, fixed_threshold=0)
    await bench.finish()


@bench_test(600_000)
async def equals_the_model_for_any_place_window_and_setting(dut):
    sensor = Sequencer(bench := await Bench.start(dut, make), RoiSource.WHOLE)
    rng, config = bench.rng, sensor.config
    for _ in range(90):
        sensor.source = list(RoiSource)[rng.integers(len(RoiSource))]
        sensor.roi = roi = (
            Roi.whole(config) if rng.random() < 0.6 else stimulus.random_roi(rng, config)
        )
        y, x = np.indices((roi.height, roi.width))
        across, down, size = rng.random(3) * (roi.width, roi.height, 5)
        level = extreme(rng, 10) if rng.random() < 0.3 else int(rng.integers(1000))
        ground = rng.choice([0, 1, 12, 16, 40, 200, 1023])
        codes = level + ground * (np.hypot(x - across, y - down) > 2 + size)
        codes = (codes - rng.integers(rng.choice([1, 4, 40]), size=x.shape)).clip(0, 1023)
        settings = {"fixed_threshold": rng.integers(2), "threshold": level}
        settings["standalone"] = int(rng.random() < 0.85)
        if rng.random() < 0.3:
            window = stimulus.random_roi(rng, config)
            settings |= {f"window_{corner}": at for corner, at in window._asdict().items()}
        await sensor.show(
            codes, rng.random(x.shape) < rng.choice([0, 0.5, *[0.9, 1] * 4]), **settings
        )
    await bench.finish()
