"""The options that save samples, link bytes and memory."""

import numpy as np
import pytest

from benchmarks import stride
from benchmarks.clips import Clip
from blisscam.driver import SHIPPED_PROGRAM
from blisscam.errors import BlisscamError
from blisscam.learning.studies.reference import read_reference
from blisscam.loop import Settings
from blisscam.streams import read_stream
from golden.config import Config
from golden.systolic.assembler import assemble, fitted
from golden.systolic.program import Program, ProgramError


def test_the_search_has_a_budget_of_its_own(run):
    rows = run("demo", "--frames", 8, "--budget", 0.01, "--search-budget", 0.055).rows
    first, *later = (int(row["samples"]) / Config().pixels for row in rows)
    assert 0.05 < first < 0.06 and max(later) < 0.011 and all(row["valid"] == "1" for row in rows)


def test_a_search_budget_needs_a_budget(refused, tmp_path):
    options = ("--theta", 3, "--search-budget", 0.1)
    refused("leave --search-budget out", "run", "demo", "--out", tmp_path, *options)


def test_differences_lose_nothing_and_take_fewer_bytes(run):
    options = ("demo", "--frames", 6, "--pixel-bits", 8)
    plain, delta = run(*options), run(*options, "--delta")
    both = (read_stream(result.folder / "stream.bin") for result in (plain, delta))
    for before, after in zip(*both, strict=True):
        assert np.array_equal(before.image(), after.image())
    assert after.differences and len(delta.stream) < 0.9 * len(plain.stream)


def test_differences_cost_nothing_on_noise(run, tmp_path):
    noise = np.random.default_rng(0).integers(256, size=(5, 400, 640), dtype=np.uint8)
    np.save(tmp_path / "noise.npy", noise)
    options = (tmp_path / "noise.npy", "--pixel-bits", 8, "--view", "eye")
    assert len(run(*options, "--delta").stream) <= len(run(*options).stream)


def test_a_stride_of_four_gives_a_sixteenth_of_the_events(run):
    options = ("demo", "--frames", 4, "--sigma", 2)
    every, few = (
        sum(int(row["events"]) for row in run(*options, "--event-stride", step).rows)
        for step in (1, 4)
    )
    assert every > 0 and few == pytest.approx(every / 16, rel=0.1)


def test_a_stride_is_refused_where_it_cannot_work(refused, tmp_path):
    options = ("run", "demo", "--out", tmp_path, "--event-stride", 4)
    refused("give 2 at most", *options, "--size", "80x50")
    refused("takes no --event-stride", *options, "--mode", "events")
    with pytest.raises(BlisscamError, match="no event stride"):
        Settings(event_stride=2).registers(Config())


@pytest.mark.signoff
def test_a_stride_of_four_loses_at_most_a_point_on_saccades():
    (default, _), (strided, _) = stride.on_saccades(Settings(), Settings(event_stride=4))
    print(f"Figure: the ROI holds {default:.3f} of saccade frames, and {strided:.3f} at stride 4")
    assert strided >= default - 0.01


@pytest.mark.signoff
@pytest.mark.parametrize("name", ["wide_gaze", "blinks", "close_up", "binocular"])
def test_a_stride_of_four_loses_at_most_a_point_on_real_clips(eyes, name):
    clip = Clip(name, str(eyes / name / "eye.mp4"), read_reference(eyes / name / "pupil.csv"))
    default, strided = (stride.on_clip(clip, Settings(event_stride=step)) for step in (1, 4))
    print(f"Figure: {name}: {default}, and at stride 4 {strided}")
    assert strided.hit_rate >= default.hit_rate - 0.01


@pytest.mark.signoff
@pytest.mark.parametrize("engine", ["rtl", "chip"])
def test_the_rtl_has_them_all(run, engine):
    options = ("demo", "--frames", 6, "--size", "160x100", "--pixel-bits", 8, "--delta")
    options += ("--fit", "shipped", "--budget", 0.02, "--search-budget", 0.2, "--event-stride", 2)
    result = run(*options, "--engine", engine)
    assert result.stream == run(*options).stream and result.rows[-1]["roi_source"] == "network"


@pytest.mark.parametrize("size", [2, 8, 16])
def test_a_fitted_build_holds_its_program_and_no_more(size):
    program = Program.load(SHIPPED_PROGRAM)
    config = fitted(program, Config(array_size=size))
    assemble(program, config)
    for name in ("weight_bytes", "activation_bytes", "channels"):
        less = config.channels // 2 if name == "channels" else getattr(config, name) - size
        with pytest.raises(ProgramError, match=name):
            assemble(program, Config(**vars(config) | {name: less}))


def test_fit_is_refused_with_other_sizes_or_no_program(refused, tmp_path):
    options = ("verilog", "--out", tmp_path, "--fit")
    refused("leave the other sizes out", *options, "shipped", "--weight-bytes", 64)
    refused("none.npu", *options, tmp_path / "none.npu")
