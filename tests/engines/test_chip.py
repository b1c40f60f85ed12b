"""The chip top as an engine."""

from functools import partial

import numpy as np
import pytest

from benchmarks.chip import free_running
from blisscam.driver import SHIPPED_PROGRAM, Driver
from blisscam.engines.base import GoldenEngine
from blisscam.engines.chip.engine import ChipEngine
from blisscam.flows.energy.schedule import fixed_cycles, phase_cycles
from golden.config import Config
from golden.pixel_ctrl.power_up import BiasedCells
from golden.roi import Roi
from golden.systolic.assembler import cycle_bound
from golden.systolic.program import Program
from golden.timing import Phase


def test_a_run_gives_the_models_stream_and_a_timeline(run):
    chip = run("demo", "--frames", 4, "--engine", "chip")
    assert chip.stream == run("demo", "--frames", 4).stream and "the chip equals" in chip.out
    assert [row["roi_source"] for row in chip.rows] == ["whole", *["network"] * 3]
    assert (chip.folder / "report.html").read_text().count('height="20" fill=') == 3 * 7


def test_the_energy_models_schedule_is_the_chips():
    config, program = Config(chip=True), Program.load(SHIPPED_PROGRAM)
    with ChipEngine(config) as chip:
        (driver := Driver(chip)).load(program)
        driver.feed_back(np.zeros((config.grid_height, config.grid_width), np.int8))
        driver.capture(np.zeros((400, 640), np.uint8))
        cycles = {stage: end - start for stage, (start, end) in chip.last_frame.items()}
    fixed, near = fixed_cycles(config), partial(pytest.approx, rel=0.05)
    assert fixed["event_reading_cycles"] == near(cycles["Event readout"])
    assert fixed["event_cycles"] == near(cycles["Eventification"] + cycles["Event readout"])
    hold = sum(phase_cycles(Phase.HOLD, config))
    assert fixed["conversion_cycles"] == near(cycles["Sampling and conversion"] + hold)
    assert cycle_bound(program, config) == near(cycles["ROI prediction"])


def test_only_sampled_pixels_convert_and_a_comparator_can_be_off():
    config, offsets = Config(), np.zeros((400, 640), int)
    biased, image = BiasedCells(config, bias=2), np.full((400, 640), 500, np.uint16)

    def cells(seed, frame, roi):  # The array wakes whole, and the noise depends on how many do.
        return biased(seed, frame, Roi.whole(config))[roi.slices[::-1]]

    offsets[:, 10] = 3
    packets = []
    with ChipEngine(config, cells, offsets) as chip:
        for driver in (Driver(chip), Driver(GoldenEngine(config, cells))):
            driver.write(fixed_roi=1, roi_x0=8, roi_x1=12, fixed_theta=1, theta=5)
            packets.append(driver.capture(image)[0])
        got, ideal = packets
        assert chip.conversions == len(got.values) and np.array_equal(got.mask, ideal.mask)
    assert np.array_equal(ideal.values - got.values, 3 * (got.positions()[0] == 10))


@pytest.mark.signoff
@pytest.mark.parametrize(("fps", "share"), [(120, 0.96), (500, 0.968)])
def test_it_runs_free_to_the_cycle(fps, share):
    """At 500 frames/s, the next reset falls due just where the conversion would be."""
    found = free_running(fps, share)
    assert found["period error"] == found["dropped"] == 0
    assert found["exposure"] >= 0.95 * found["period"] and 0 < found["overhead"] <= 5000


@pytest.mark.signoff
@pytest.mark.parametrize("options", [(), ("--standalone",)])
def test_the_centroid_gives_the_models_stream(run, options):
    options = ("demo", "--frames", 6, "--size", "160x100", "--mode", "centroid", *options)
    assert run(*options, "--engine", "chip").stream == run(*options).stream


def test_the_other_modes_are_refused(refused, tmp_path):
    refused(
        "only the centroid",
        "run",
        "demo",
        "--out",
        tmp_path,
        "--engine",
        "chip",
        "--mode",
        "events",
    )
