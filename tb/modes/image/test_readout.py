"""The row scanner and the column ADCs, on pixels that obey their RST, TX and SEL lines."""

import math

import cocotb
import numpy as np
import pytest

from golden.config import Config
from golden.modes.image.readout import convert, exposure_starts
from golden.modes.image.timing import SETTLING, line_cycles, reset_ramp
from hw.modes.image.readout import ColumnReadout
from tb.bench import Bench, bench_test, now
from tb.modes.image.pixels import Compared, Pixels
from tb.runner import FULL_SIZE, run_bench


def make(width, height, bits):
    readout = ColumnReadout(Config(width=width, height=height, pixel_bits=bits))
    return Compared(readout, ramp=readout.ramp)


@pytest.mark.parametrize(
    ("width", "height", "bits"),
    [(37, 9, 8), (16, 3, 10), pytest.param(640, 400, 10, marks=FULL_SIZE)],
)
def test_readout(width, height, bits):
    run_bench(__name__, width=width, height=height, bits=bits)


class Frames(Pixels):
    def __init__(self, bench, light, pedestal=8):
        super().__init__(bench, light)
        self.got, self.pedestal = [], pedestal
        bench.set(pedestal=pedestal)

    async def capture(self, exposure, global_shutter, stalls=0.0):
        self.rolling, start = not global_shutter, now()
        (sink := self.bench.monitor("raw", stalls)).add_callback(self.got.append)
        await self.bench.driver("frame").send(
            {"exposure": exposure, "global_shutter": global_shutter}
        )
        self.lines = (now() - start) / line_cycles(self.config.pixel_bits)
        while len(self.got) < self.config.pixels:
            await self.bench.cycles()
        picture = np.reshape(self.got, self.node.shape)
        expected = convert(*self.samples, self.pedestal, self.config.pixel_bits)
        assert np.array_equal(picture, expected)
        assert stalls or (np.diff(np.reshape(sink.times, picture.shape)) == 1).all()
        return picture - self.pedestal


def small_only(bench):
    if bench.block.config.pixels > 1000:
        pytest.skip("the moving bar is enough at full size")


@bench_test()
@cocotb.parametrize(
    (
        ("exposure", "global_shutter", "stalls", "pedestal"),
        [(0, 0, 0.0, 0x55), (2, 0, 0.5, 0xAA), (11, 0, 0.0, 0), (3, 1, 0.5, 0xFF)],
    )
)
async def exposes_for_whole_lines_and_cds_removes_the_column_offsets(
    dut, exposure, global_shutter, stalls, pedestal
):
    small_only(bench := await Bench.start(dut, make))
    config, lines = bench.block.config, max(exposure, 1)
    charge = bench.rng.uniform(0, 1.3, (config.height, config.width)) * 2**config.pixel_bits
    pedestal %= reset_ramp(config.pixel_bits)
    charge[0] = -min(pedestal + 2, 7)  # Noise can take a dark pixel below the pedestal.
    charge[1] = 1.3 * 2**config.pixel_bits
    pixels = Frames(
        bench, lambda at, start, end: charge[at[:, 0]] * (end - start) / lines, pedestal
    )
    picture = await pixels.capture(exposure, global_shutter, stalls)
    assert pixels.lines == lines + config.height and np.ptp(pixels.offsets) > 15
    assert np.abs(picture - charge.clip(-pedestal, 2**config.pixel_bits - 1 - pedestal)).max() < 1


@bench_test()
async def ramps_through_every_level_and_clips_at_both_ends(dut):
    small_only(bench := await Bench.start(dut, make))
    config, pedestal, ramp = bench.block.config, 2, []
    full, quarter = 2**config.pixel_bits, reset_ramp(config.pixel_bits)
    codes, x = np.array([-1, 0, 1, full - 2, full - 1, full]), np.arange(config.width)
    pixels = Frames(bench, lambda rows, *_: codes[(rows + x) % len(codes)] - pedestal, pedestal)
    pixels.offsets = bench.rng.choice([0, 0.5, 0.9, 1], config.width) * quarter
    capture = cocotb.start_soon(pixels.capture(1, False))
    while not capture.done():
        await bench.cycles()
        ramp.append(bench.get("ramp"))
    pause = [0] * SETTLING
    line = [*pause, *range(quarter), *pause, *range(full + quarter), 0]
    assert np.trim_zeros(ramp) == np.trim_zeros(line * (config.height + 1))


@bench_test()
async def waits_for_a_slow_reader_and_loses_nothing(dut):
    small_only(bench := await Bench.start(dut, make))
    pixels = Frames(bench, lambda rows, start, end: 20.0 * (end - start) + rows)
    config = bench.block.config
    five_lines_a_row = 1 - config.width / (5 * line_cycles(config.pixel_bits))
    capture = cocotb.start_soon(pixels.capture(1, True, five_lines_a_row))
    await dut.raw_tvalid.falling_edge
    await bench.settle()
    assert len(pixels.got) == config.pixels  # Each line was ready as the one before it left.
    await capture
    assert pixels.lines > 2 + config.height


@bench_test(1_000_000)
@cocotb.parametrize(global_shutter=[False, True])
async def a_moving_bar_leans_only_under_the_rolling_shutter(dut, global_shutter):
    bench = await Bench.start(dut, make)
    config, x = bench.block.config, np.arange(bench.block.config.width)
    speed = config.width / 3 / config.height  # Pixels a line.

    def bar(rows, start, end):
        middle = config.width / 4 + speed * (start + end) / 2
        return 200 * (end - start) * np.exp(-((x - middle) ** 2) / 2)

    picture = await Frames(bench, bar).capture(1, global_shutter)
    picture = np.where(picture > 1, picture, 0)
    rows, middles = np.arange(config.height), picture @ x / picture.sum(axis=1)
    starts = exposure_starts(config.height, global_shutter=global_shutter)
    lean, predicted = (
        math.degrees(math.atan(np.polyfit(rows, p, 1)[0])) for p in (middles, speed * starts)
    )
    size = f"{config.width}x{config.height}"
    print(f"Figure: a bar on {size} leans {lean:.2f}°, predicted {predicted:.2f}°")
    assert abs(np.polyfit(rows, middles - speed * starts, 1)[0]) * config.height < 0.1  # Pixels.
    assert predicted == pytest.approx(0 if global_shutter else math.degrees(math.atan(speed)))
