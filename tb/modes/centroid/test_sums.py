"""Each form of the sums, through the divider, against NumPy."""

import cocotb
import numpy as np
import pytest
from amaranth import Module
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from golden.modes.centroid.locate import centroid, judge
from golden.roi import Roi
from hw.modes.centroid.divider import Divider
from hw.modes.centroid.sums import ColumnParallelSums, SerialSums
from tb import stimulus
from tb.bench import Bench, bench_test, now
from tb.rle.lines import Line
from tb.runner import FULL_SIZE, run_bench
from tb.sequences import patterns


class Centroid(wiring.Component):
    def __init__(self, form, width, height):
        config = self.config = Config(width=width, height=height)
        self.divider = Divider(config)
        serial = form == "serial"
        self.sums = (
            SerialSums(config) if serial else ColumnParallelSums(config, paper=form == "paper")
        )
        inputs = {k: v for k, v in self.sums.signature.members.items() if v.flow == wiring.In}
        bits = len(self.divider.x)
        found = data.StructLayout({"count": 24, "x": bits, "y": bits, "verdict": 2})
        own = {"samples": In(len(self.divider.samples)), "found": Out(stream.Signature(found))}
        super().__init__(inputs | own)
        for name in inputs:
            setattr(self, name, getattr(self.sums, name))

    def elaborate(self, platform):
        m = Module()
        m.submodules.sums, m.submodules.divider = self.sums, self.divider
        sums, request = self.sums.sums, self.divider.sums
        m.d.comb += [  # A stall on `found` holds the divider in its last cycle, and so the sums.
            request.payload.eq(sums.payload),
            request.valid.eq(sums.valid & (~request.ready | self.found.ready)),
            sums.ready.eq(request.ready & self.found.ready),
        ]
        m.d.comb += [
            self.found.payload[k].eq(getattr(self.divider, k)) for k in ("x", "y", "verdict")
        ]
        m.d.comb += [
            self.divider.samples.eq(self.samples),
            self.found.valid.eq(request.ready),
            self.found.payload.count.eq(sums.payload.count),
        ]
        return m


make = Centroid


@pytest.mark.parametrize(
    ("form", "width", "height"),
    [
        *((form, 13, 19) for form in ("serial", "columns", "paper")),
        ("columns", 4, 2),  # The divider is slower than its frames.
        pytest.param("columns", 640, 480, marks=FULL_SIZE),
    ],
)
def test_sums(form, width, height):
    run_bench(__name__, form=form, width=width, height=height)


def cases(rng, config):
    """ROI, threshold, codes and which are sampled."""
    shape, whole = (config.height, config.width), Roi.whole(config)
    yield whole, 1023, np.full(shape, 1023), np.ones(shape, bool)
    yield whole, 0, np.ones(shape, int), np.ones(shape, bool)
    rois = stimulus.corner_rois(config) + [stimulus.random_roi(rng, config) for _ in range(8)]
    for roi in rois if config.pixels < 1000 else rois[-2:]:
        threshold = int(rng.integers(1, 1023))
        codes = np.where(
            rng.random(shape) < 0.5,
            threshold + rng.integers(2, size=shape),
            rng.integers(1024, size=shape),
        )
        yield roi, threshold, codes, rng.random(shape) < 0.8
    if config.pixels < 1000:
        for threshold, share in zip(patterns(rng, 9), (0.1, 0.4, 0.7, 0.8, 0.9, 0.97), strict=True):
            codes = 2 * threshold + (rng.random(shape) > share)  # Bit 0 decides.
            yield whole, 2 * threshold, codes, np.ones(shape, bool)
        for y in range(config.height):  # Each row and each column bounds the ROI on both sides.
            x = y % config.width
            yield Roi(x, y, x, y), 0, np.zeros(shape, int), np.ones(shape, bool)


@bench_test()
@cocotb.parametrize((("gaps", "stalls"), [(0.0, 0.0), (0.3, 0.9)]))
async def equals_numpy(dut, gaps, stalls):
    bench, expected, samples = await Bench.start(dut, make), [], []
    config, serial = bench.block.config, bench.parameters.form == "serial"
    source, sink = (
        bench.driver("pixels" if serial else "rows", gaps),
        bench.expect("found", expected, stalls),
    )

    def offer_samples(_=None):
        """Those of the oldest frame that has not been judged yet."""
        bench.set(samples=samples[min(len(sink.times), len(samples) - 1)])

    sink.add_callback(offer_samples)
    for roi, threshold, codes, sampled in cases(bench.rng, config):
        dark = np.zeros_like(sampled)
        dark[roi.slices] = (sampled & (codes <= threshold))[roi.slices]
        count, x, y = centroid(dark)
        if count:
            assert 0 <= np.argwhere(dark)[:, 1].mean() - x / 256 < 1 / 256
        limit = 4 * count // 3 + bench.rng.choice([-1, 0, 1, bench.rng.integers(config.pixels)])
        samples.append(int(np.clip(limit, count, config.pixels)))
        expected.append({"count": count, "x": x, "y": y, "verdict": judge(count, samples[-1])})
        offer_samples()
        bench.set(roi=roi._asdict(), threshold=threshold)
        if serial:
            mask = sampled[roi.slices].T
            await source.send_all(Line(mask.ravel(), codes[roi.slices].T[mask], 0, 10).pixels)
        else:
            await source.send_all(codes | sampled << 10)
        sent = now()
    await bench.finish()
    if not (gaps or serial) and config.pixels > 100:
        assert set(np.diff(sink.times)) == {config.height + config.width}
        assert sink.times[-1] - sent == config.width + bench.block.divider.latency
