import subprocess
import sys

import numpy as np
import pytest

from blisscam.driver import SHIPPED_PROGRAM
from blisscam.learning.studies.recording import record
from blisscam.learning.studies.trial import Result, Variant, run_trial
from blisscam.loop import Settings
from blisscam.tracking.planes import PATCH, grid_for
from blisscam.video.synthetic.motion import Pose
from blisscam.video.synthetic.poor import real_eye
from blisscam.video.synthetic.renderer import Renderer


def track(run, tmp_path, images, *options):
    np.save(tmp_path / "clip.npy", np.array(images, np.uint8))
    return run(tmp_path / "clip.npy", *options).rows


def on_target(row, view):
    off = np.hypot(
        float(row["pupil_x"] or "inf") - view.pupil.x, float(row["pupil_y"] or "inf") - view.pupil.y
    )
    return off < max(0.05 * view.pupil.major, 1.5)


def test_pictures_with_no_eye_give_no_pupil(run, tmp_path):
    rng, (y, x) = np.random.default_rng(0), np.mgrid[:400, :640]
    plain = [np.full(x.shape, level) for level in (0, 128, 255)]
    patterns = [x * 255 / 640, rng.integers(256, size=x.shape), rng.normal(20, 4, x.shape).clip(0)]
    patterns += [(x // side + y // side) % 2 * 200 + 20 for side in (16, 50)]
    patterns += [
        128 + 100 * np.sin(x / 20),
        np.where((abs(x - 300) < 150) & (abs(y - 200) < 20), 10, 180),
    ]
    rows = track(run, tmp_path, [image for image in plain + patterns for _ in range(2)])
    assert {(row["valid"], row["blink"], row["pupil_x"], row["gaze_h_deg"]) for row in rows} == {
        ("0", "0", "", "")
    }


@pytest.mark.parametrize("radius", [40, 110])
def test_a_plain_dark_disc_is_a_pupil(run, tmp_path, radius):
    (y, x), places = np.ogrid[:400, :640], 250.3 + 3 * np.arange(4)
    discs = [np.where(np.hypot(x - place, y - 190) < radius, 20, 180) for place in places]
    rows = track(run, tmp_path, discs)
    assert [float(row["pupil_x"]) for row in rows] == pytest.approx(places, abs=1)


def test_joining_sparse_frames_steadies_a_pupil_and_does_not_lag_a_jump(run, tmp_path, monkeypatch):
    (y, x), places = np.ogrid[:240, :320], np.repeat([150, 165, 150, 135], 20)
    discs = [np.where(np.hypot(x - place, y - 120) < 50, 20, 180) for place in places]

    def errors():
        options = "--size", "320x240", "--budget", 0.01, "--search-budget", 0.055, "--view", "eye"
        rows = track(run, tmp_path, discs, *options)
        return abs(np.array([float(row["pupil_x"] or "inf") for row in rows]) - places)

    joined = errors()
    monkeypatch.setattr("blisscam.tracking.learned.JOINED_FRAMES", 0)
    assert np.median(joined) < 0.8 * np.median(errors()) and joined[20::20].max() < 5


@pytest.mark.parametrize("seed", range(8))
def test_a_shut_eye_gives_no_pupil_and_the_track_is_soon_back(run, tmp_path, seed):
    renderer = Renderer(seed)
    views = [renderer.render(Pose(closure=c)) for c in (0, 0, 0, 0.5, 1, 1, 1, 0, 0, 0)]
    rows = track(run, tmp_path, [view.image for view in views])
    assert [(row["valid"], row["blink"]) for row in rows[4:7]] == [("0", "1")] * 3
    assert on_target(rows[2], views[2]) and on_target(rows[9], views[9]) and rows[9]["blink"] == "0"


def test_the_track_is_back_within_three_frames_of_a_jump(run, tmp_path):
    views = [view for seed in range(12) for view in [Renderer(seed).render(Pose())] * 3]
    rows = track(run, tmp_path, [view.image for view in views])
    assert [on_target(row, view) for row, view in zip(rows, views, strict=True)][2::3] == [
        True
    ] * 12


def test_an_eye_that_stays_shut_is_no_longer_a_blink(run, tmp_path):
    renderer = Renderer(0)
    rows = track(
        run, tmp_path, [renderer.render(Pose(closure=c)).image for c in (0, 1, 1, 1)], "--fps", 5
    )
    assert [row["blink"] for row in rows] == ["0", "1", "1", "0"]


def test_the_cost_falls_with_the_roi():
    tokens = [
        np.prod(grid_for(*size)) // PATCH**2 for size in ((640, 400), (180, 180), (40, 40), (1, 1))
    ]
    assert tokens == [160, 100, 49, 9]


@pytest.mark.signoff
def test_gaze_is_within_half_a_degree_at_20x_and_one_at_50x():
    recordings = [record(seed, 30) for seed in range(100, 106)]
    for budget, reduction, limit in ((0.055, 20, 0.5), (0.02, 50, 1.0)):
        variant = Variant(settings=Settings(budget=budget))
        result = Result.of([run_trial(variant, recording) for recording in recordings])
        assert result.pixel_reduction >= reduction and result.coverage > 0.9
        assert max(result.error_h, result.error_v) <= limit and min(result.iou[2:]) > 0.9


def test_running_needs_no_pytorch_and_the_weights_are_small(tmp_path):
    script = "import sys; from blisscam.cli import main; sys.exit(main() or 'torch' in sys.modules)"
    options = ["run", "demo", "--engine", "golden", "--frames", "2", "--out", tmp_path]
    subprocess.run([sys.executable, "-c", script, *options], check=True)
    assert sum(path.stat().st_size for path in SHIPPED_PROGRAM.parent.iterdir()) < 10e6


@pytest.mark.signoff
def test_eval_makes_its_tables_and_scores_a_run(cli, run, refused, tmp_path):
    result = cli(
        "eval", "--out", tmp_path, "--subjects", 1, "--frames", 2, "--only", "sampling", "cells"
    )
    page = (tmp_path / "eval.html").read_text()
    assert result.status == 0 and "ROI, fixed mask" in result.out and page.count("<svg") == 2

    demo = run("demo", "--frames", 4)
    lines = [
        f"{r['frame']},{float(r['pupil_x']) + off},{r['pupil_y']},100"
        for r, off in zip(demo.rows, (0, 1, 4, 6), strict=True)
    ]
    (tmp_path / "ref.csv").write_text(
        "\n".join(["frame,pupil_x,pupil_y,diameter", *lines, "99,1,1,1"])
    )
    printed = cli("eval", demo.folder, "--reference", tmp_path / "ref.csv").out
    assert "4 frames, hit rate 75.0 %, median error 2.50 px" in printed
    refused("--reference", "eval", demo.folder)
    refused("not the folder of a run", "eval", tmp_path, "--reference", tmp_path / "ref.csv")


def test_a_mole_beside_a_shut_eye_does_not_keep_the_track(run, tmp_path):
    renderer = Renderer(506, cast=real_eye)
    views = [renderer.render(Pose(closure=c)) for c in [0] * 3 + [1] * 5 + [0] * 8]
    assert on_target(track(run, tmp_path, [view.image for view in views])[-1], views[-1])
