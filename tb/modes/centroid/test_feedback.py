"""The mode's block alone, where the feedback that it paints can be seen cell by cell."""

from itertools import cycle, product

import cocotb
import numpy as np
import pytest
from cocotb.triggers import RisingEdge

from golden.config import Config
from golden.link.packet import FramePacket
from golden.link.wire import RoiSource
from golden.modes.base import Capture
from golden.modes.centroid.formats import HEADER, REFRESH_BITS, SEARCHING, TRACKING, Verdict
from golden.modes.centroid.model import Model
from golden.roi import Roi
from hw.modes.base import Outcome
from hw.modes.centroid.mode import CentroidMode
from tb import stimulus
from tb.bench import Bench, bench_test, from_bits
from tb.corners import note
from tb.modes.centroid.eyes import drawn_eye
from tb.rle.lines import Line
from tb.runner import run_bench
from tb.sequences import extreme, patterns


def make(width, height):
    grid = {"grid_width": 12, "grid_height": 10}
    return CentroidMode(Config(width=width, height=height, **grid, centroid=True))


@pytest.mark.signoff
@pytest.mark.parametrize(("width", "height"), [(24, 20), (15, 12)])
def test_feedback(width, height):
    run_bench(__name__, width=width, height=height)


class Sequencer:
    """Calls the mode and answers its scans, as the rest of the sensor does."""

    def __init__(self, bench, source):
        self.bench, self.config, self.source = bench, bench.block.config, source
        self.caller, self.pixels = bench.driver("run"), bench.driver("pixels", 0.1)
        self.model, self.roi = Model(self.config, {}), Roi.whole(self.config)
        self.message, self.cells = [], []
        self.near_refresh = cycle(1 << bit for bit in bench.rng.permutation(REFRESH_BITS).tolist())
        bench.expect("message", self.message, 0.2)
        bench.expect("feedback", self.cells)
        cocotb.start_soon(self._scan())

    async def _scan(self):
        dut = self.bench.dut
        while True:
            await RisingEdge(dut.scan_tvalid)
            await self.bench.cycles(self.bench.rng.integers(1, 4))
            assert dut.scan_tvalid.value == 1
            scan = from_bits(self.bench.block.scan.payload.shape(), int(dut.scan_tdata.value))
            assert scan["theta"] == self.sparse.theta and scan["convert_all"] == self.convert_all
            codes, mask = (plane[Roi(**scan["roi"]).slices].T for plane in self.sparse.image())
            dut.scan_tready.value = 1
            await self.bench.cycles()
            dut.scan_tready.value = 0
            await self.pixels.send_all(Line(mask.ravel(), codes[mask], 0, 10).pixels)

    async def show(self, codes, mask, **settings):
        """The packet and the outcome for the ROI's ``[row, column]`` codes."""
        bench, config = self.bench, self.config
        window = {f"window_{k}": v for k, v in Roi.whole(config)._asdict().items()}
        frame, theta, self.convert_all = bench.rng.integers((2**32, 16, 2)).tolist()
        frame = (frame | 2**REFRESH_BITS - 1) - next(self.near_refresh)  # One bit prevents it.
        settings = {"standalone": 1, "fixed_threshold": 0, "frame": frame} | window | settings
        scan = {"roi": self.roi._asdict(), "theta": theta, "convert_all": self.convert_all}
        bench.set(settings=settings, source=self.source, chosen=scan)
        sensor = config.width, config.height, config.pixel_bits
        header = settings["frame"], *sensor, self.source, self.roi, theta, 0, 0
        self.sparse = FramePacket(*header, mask.T.ravel(), codes.T[mask.T].astype(np.uint16))
        self.model.registers, cells = settings, []
        packet = self.model.frame(Capture(None, None, None, lambda: self.sparse, cells.extend))
        coded, alone = packet.to_message()[: HEADER.itemsize], settings["standalone"]
        ends = len(coded) * alone  # With a host, the samples follow.
        self.message += [{"byte": b, "last": n == ends} for n, b in enumerate(coded, 1)]
        self.cells += [{"cell": n, "value": value} for n, value in enumerate(cells)]
        await self.caller.send(0)
        outcome = Outcome.FED if cells else Outcome.LOST if alone else Outcome.SAMPLES
        assert bench.get("outcome") == outcome
        note("centroid", packet.verdict.name)
        return packet.verdict, outcome

    async def show_samples(self, codes, counts, **settings):
        """The verdict on so many samples of each code, shuffled in a narrow ROI."""
        rng, height, total = self.bench.rng, self.config.height, sum(counts)
        width = -(-total // height)
        left = int(rng.integers(self.config.width - width + 1))
        self.roi = Roi(left, 0, left + width - 1, height - 1)
        pixels = rng.permutation(np.repeat([*codes, -1], [*counts, self.roi.area - total]))
        pixels = pixels.reshape(height, width)
        return (await self.show(pixels, pixels >= 0, **settings))[0]


@bench_test()
@cocotb.parametrize(source=list(RoiSource))
async def searches_a_full_frame_and_then_each_predicted_roi(dut, source):
    sensor = Sequencer(bench := await Bench.start(dut, make), source)
    eye = 4 * drawn_eye(bench.rng, sensor.config)
    stripes, every = 100 + 700 * (np.indices(eye.shape)[0] % 3 > 0), np.ones(eye.shape, bool)
    plain, shapeless = (Verdict.FOUND, Outcome.LOST), (Verdict.SHAPELESS, Outcome.LOST)
    full_frame = source in (RoiSource.WHOLE, RoiSource.TIMEOUT)
    assert await sensor.show(stripes, every) == (shapeless if full_frame else plain)
    sensor.source = RoiSource.WHOLE
    assert await sensor.show(eye, every) == (Verdict.FOUND, Outcome.FED)
    sensor.source, searched = source, source not in (RoiSource.FIXED, RoiSource.IMAGING)
    assert await sensor.show(eye, every) == ((Verdict.FOUND, Outcome.FED) if searched else plain)
    assert await sensor.show(eye, every, frame=2**REFRESH_BITS - 1) == plain
    assert await sensor.show(eye, every, fixed_threshold=1, threshold=0) == (
        Verdict.EMPTY,
        Outcome.LOST,
    )
    assert await sensor.show(stripes, every) == (shapeless if searched else plain)
    await bench.finish()


@bench_test()
async def has_the_next_frame_confirm_a_small_pupil(dut):
    sensor = Sequencer(bench := await Bench.start(dut, make), RoiSource.WHOLE)
    eye = 4 * drawn_eye(bench.rng, sensor.config, clear=False)
    assert await sensor.show(eye, eye > 0) == (Verdict.SHAPELESS, Outcome.FED)
    sensor.source = RoiSource.NETWORK
    assert await sensor.show(eye, eye > 0) == (Verdict.FOUND, Outcome.FED)
    await bench.finish()


@bench_test()
async def finds_the_median_when_most_samples_share_one_level(dut):
    sensor = Sequencer(bench := await Bench.start(dut, make), RoiSource.FIXED)
    shape = sensor.config.height, sensor.config.width
    for share in (0.15, 0.3, 0.6, 0.8):
        codes = np.where(bench.rng.random(shape) < share, 400, bench.rng.integers(1024, size=shape))
        await sensor.show(codes, np.ones(shape, bool))
    await bench.finish()


@bench_test()
async def tells_a_clipped_frame_from_a_flat_one_and_from_a_faint_one(dut):
    sensor = Sequencer(bench := await Bench.start(dut, make), RoiSource.FIXED)
    for bit in range(8):
        for level in (1 << bit, 255 - (1 << bit)):
            assert await sensor.show_samples([4 * level], [3]) is Verdict.EMPTY
    for bit in range(sensor.config.pixels.bit_length()):
        assert await sensor.show_samples([1023], [1 << bit]) is Verdict.SATURATED
    assert await sensor.show_samples([3], [3]) is Verdict.SATURATED
    contrasts = 3, 4, 5, 8, 16, 32, 64, 128, 255
    for sensor.source, contrast in product((RoiSource.FIXED, RoiSource.IMAGING), contrasts):
        dark = int(bench.rng.integers(max(255 - contrast, 1)))
        verdict = await sensor.show_samples([4 * dark, 4 * (dark + contrast)], [1, 2])
        assert verdict is (Verdict.EMPTY if contrast < 4 else Verdict.FOUND)
    await bench.finish()


@bench_test()
async def takes_the_dark_level_and_the_median_at_their_exact_ranks(dut):
    sensor = Sequencer(bench := await Bench.start(dut, make), RoiSource.FIXED)
    most = sensor.config.pixels
    for sensor.source, (share, _) in ((RoiSource.FIXED, TRACKING), (RoiSource.IMAGING, SEARCHING)):
        for total, more in product((170, min(341, most), most), (0, 1)):
            counts = np.diff([0, (total >> share) + more, total // 2 + 1 - more, total])
            await sensor.show_samples(bench.rng.integers(300, size=3) + [0, 360, 720], counts)
    await bench.finish()


@bench_test()
async def finds_from_one_dark_sample_up_to_three_quarters(dut):
    sensor = Sequencer(bench := await Bench.start(dut, make), RoiSource.FIXED)
    most, thresholds = sensor.config.pixels, cycle(patterns(bench.rng, 9))
    cases = [(1 << bit, min(2 << bit, most)) for bit in range(most.bit_length())]
    totals = 8, 85, 170, min(341, most), most
    cases += [(3 * total // 4 + more, total) for total, more in product(totals, (-1, 0, 1))]
    for dark, total in cases:
        code = 2 * next(thresholds)
        fixed = {"fixed_threshold": 1, "threshold": code}
        verdict = await sensor.show_samples([code, code + 1], [dark, total - dark], **fixed)
        assert verdict is (Verdict.SATURATED if dark / total > 0.75 else Verdict.FOUND)
    await bench.finish()


@bench_test()
async def cuts_the_roi_to_a_window_whose_sides_are_close_to_its_own(dut):
    sensor = Sequencer(bench := await Bench.start(dut, make), RoiSource.FIXED)
    rng, whole = bench.rng, Roi.whole(sensor.config)
    for corner, offset in product(Roi._fields, (-4, -3, -2, -1, 0, 1, 2, 3, 4)):
        x, y = rng.integers((whole.width - 3, whole.height - 3)).tolist()
        sensor.roi = roi = Roi(x, y, x + 3, y + 3)
        outside = *rng.integers(0, (x + 1, y + 1)), *rng.integers(roi[2:], whole[2:], endpoint=True)
        window = Roi(*outside)._asdict()
        window[corner] = np.clip(getattr(roi, corner) + offset, 0, getattr(whole, f"{corner[0]}1"))
        codes = rng.integers(1024, size=(4, 4))
        await sensor.show(codes, codes >= 0, **{f"window_{k}": int(v) for k, v in window.items()})
    await bench.finish()


@bench_test(2_000_000)
async def equals_the_model_for_any_place_window_and_setting(dut):
    sensor = Sequencer(bench := await Bench.start(dut, make), RoiSource.WHOLE)
    rng, config = bench.rng, sensor.config
    for _ in range(40):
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
        if rng.random() < 0.4:
            codes = 4 * drawn_eye(rng, config)[roi.slices] + rng.integers(8, size=x.shape)
        settings = {"fixed_threshold": rng.integers(2), "threshold": level}
        settings["standalone"] = int(rng.random() < 0.85)
        if rng.random() < 0.3:
            window = stimulus.random_roi(rng, config)
            settings |= {f"window_{corner}": at for corner, at in window._asdict().items()}
        await sensor.show(
            codes, rng.random(x.shape) < rng.choice([0, 0.5, *[0.9, 1] * 4]), **settings
        )
    await bench.finish()
