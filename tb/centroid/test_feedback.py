"""The mode's block alone, where the feedback that it paints can be seen cell by cell."""

import cocotb
import numpy as np
import pytest
from cocotb.triggers import RisingEdge

from golden.centroid.formats import Verdict
from golden.centroid.locate import locate
from golden.config import Config
from golden.frame_packet import FramePacket
from golden.roi import Roi
from golden.wire import RoiSource
from hw.centroid.mode import CentroidMode
from hw.mode import Outcome
from tb.bench import Bench, bench_test
from tb.corners import note
from tb.rle.lines import Line
from tb.runner import run_bench


def make(width, height):
    grid = {"grid_width": 6, "grid_height": 8}
    return CentroidMode(Config(width=width, height=height, **grid, centroid=True))


@pytest.mark.parametrize(("width", "height"), [(24, 30), (12, 32)])
def test_feedback(width, height):
    run_bench(__name__, width=width, height=height)


def scenes(rng, roi):
    """Which pixels of the ROI are dark, and the verdicts when it was predicted and in a search."""
    y, x = np.indices((roi.height, roi.width))
    across, down = rng.uniform((0.3, 9), (0.7, roi.height - 9))
    pupil = np.hypot((x / roi.width - across) * 4, (y - down) / 5) < 1
    yield pupil, Verdict.FOUND, Verdict.FOUND
    yield pupil | (x == 0) | (y < 2), Verdict.SHAPELESS, Verdict.FOUND
    yield (y % 5 == 2) & (y < roi.height - 2), Verdict.SHAPELESS, Verdict.FOUND
    yield (x == 2) & (y > 0) & (y < roi.height - 1) | pupil, Verdict.FOUND, Verdict.FOUND
    yield y >= roi.height - 6, Verdict.SHAPELESS, Verdict.SHAPELESS


@bench_test()
@cocotb.parametrize(source=list(RoiSource), fixed=[0, 1])
async def paints_what_the_model_does(dut, source, fixed):
    bench, message, cells = await Bench.start(dut, make), [], []
    config, rng = bench.block.config, bench.rng
    caller, pixels = bench.driver("run"), bench.driver("pixels", 0.1)
    bench.expect("message", message, 0.2)
    bench.expect("feedback", cells)
    roi = Roi(int(rng.integers(3)), int(rng.integers(3)), config.width - 1, config.height - 1)
    registers = {"standalone": 1, "fixed_threshold": fixed, "threshold": 300}
    registers |= {f"window_{corner}": value for corner, value in roi._asdict().items()}
    bench.set(settings=registers, source=source, chosen={"roi": roi._asdict()})
    dut.scan_tready.value = 1
    for dark, predicted, searched in scenes(rng, roi):
        codes = np.where(dark, 80, 700).T + rng.integers(4, size=dark.T.shape)
        mask = (rng.random(codes.shape) < 0.9) | dark.T
        mask[:, [0, -1]] = True
        line = Line(mask.ravel(), codes[mask], 0, config.pixel_bits)
        sparse = FramePacket(
            *(0, config.width, config.height, config.pixel_bits, source, roi, 0, 0, 0),
            *(line.mask, line.values),
        )
        packet, painted = locate(sparse, registers, config)
        verdicts = {
            "NETWORK": predicted,
            "REUSED": predicted,
            "WHOLE": searched,
            "TIMEOUT": searched,
        }
        assert packet.verdict is verdicts.get(source.name, Verdict.FOUND)
        note("centroid", packet.verdict.name)
        coded = packet.to_message()
        message += [{"byte": byte, "last": n == len(coded)} for n, byte in enumerate(coded, 1)]
        if painted is not None:
            cells += [
                {"cell": n, "value": value} for n, value in enumerate(painted.ravel().tolist())
            ]
        call = cocotb.start_soon(caller.send(0))
        for _ in ("levels", "sums"):
            await RisingEdge(dut.scan_tvalid)
            await pixels.send_all(line.pixels)
        await call
        assert bench.get("outcome") == (Outcome.LOST if painted is None else Outcome.FED)
    await bench.finish()
