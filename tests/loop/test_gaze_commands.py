"""`calibrate`, `gaze` and `eval --reference`, as a researcher uses them."""

import csv
import json
import re
import shutil

import numpy as np
import pytest

from blisscam.cli import main
from blisscam.tracking.gaze.targets import read_targets, score_gaze
from blisscam.video.synthetic.motion import Pose
from blisscam.video.synthetic.renderer import Renderer
from tests.conftest import ROOT

SCREEN = ("--screen-pixels", "1920x1080", "--screen-mm", "480x270", "--distance-mm", "500")
GRID = [(x, y) for y in (40, 540, 1040) for x in (160, 960, 1760)]
PIXELS = np.array([*GRID, (500, 300), (1400, 900), (1100, 100)])
RIGHT, UP = ((PIXELS - (960, 540)) * (0.25, -0.25)).T
GAZES = np.degrees([np.arctan2(RIGHT, 500), np.arctan2(UP, np.hypot(RIGHT, 500))]).T


def write_targets(path, columns, values, first=0):
    """As a German spreadsheet saves them."""
    rows = [f"{3 * n + 1};{3 * n + 2};{a:.4f};{b:.4f}" for n, (a, b) in enumerate(values, first)]
    lines = ["Session 1", f"Frame;Last frame;{columns}", *rows]
    path.write_text("\r\n".join(lines).replace(".", ","), "utf-16")
    return path


def gazes_in(folder):
    rows = csv.DictReader((folder / "track.csv").read_text().splitlines())
    return np.array([(row["gaze_h_deg"], row["gaze_v_deg"]) for row in rows], float)


@pytest.fixture(scope="module")
def sat(tmp_path_factory):
    """A folder with a clip, its run, its targets, and a calibration on the first nine."""
    folder, renderer = tmp_path_factory.mktemp("sat"), Renderer(0)
    np.save(folder / "clip.npy", [renderer.render(Pose(*g)).image for g in GAZES.repeat(3, 0)])
    targets = write_targets(folder / "targets.csv", "GAZE_H_DEG;gaze_v_deg", GAZES[:9])
    for command in (
        ("run", folder / "clip.npy", "--engine", "golden", "--out", folder / "run"),
        ("calibrate", folder / "run", targets, "--out", folder / "eye.json"),
    ):
        assert main(list(map(str, command))) == 0
    return folder


def test_calibrate_prints_what_run_gives_and_gaze_gives_the_same(sat, run, cli, tmp_path):
    targets = write_targets(tmp_path / "targets.csv", "screen_x;screen_y", PIXELS[:9])
    made = cli("calibrate", sat / "run", targets, *SCREEN, "--out", out := tmp_path / "eye.json")
    assert json.loads(out.read_text())["screen"] == [0.48, 0.27]
    again = run(sat / "clip.npy", "--calibration", out)
    assert np.abs(gazes_in(again.folder)[2::3] - GAZES).max() < 0.5
    assert again.summary["calibrated"] and again.summary["slips"] == []
    scored = cli("eval", again.folder, "--reference", sat / "targets.csv")
    assert (
        re.search(r"([\d.]+) degrees off", made.out)[1]
        == re.search(r"accuracy (\S+)", scored.out)[1]
    )

    before = (sat / "run" / "track.csv").read_bytes()
    for _ in range(2):
        assert not cli("gaze", sat / "run", "--calibration", out, "--out", tmp_path / "new").status
    assert gazes_in(tmp_path / "new") == pytest.approx(gazes_in(again.folder), abs=0.002)
    assert (tmp_path / "new" / "earlier-1" / "track.csv").exists()
    assert (sat / "run" / "track.csv").read_bytes() == before
    assert not cli("eval", tmp_path / "new", "--reference", targets, *SCREEN).err
    assert "not calibrated" in cli("eval", sat / "run", "--reference", targets, *SCREEN).err


@pytest.mark.parametrize("version", [1, 3, 4])
def test_a_stored_calibration_is_applied_to_a_stored_run(cli, tmp_path, version):
    stored = ROOT / "tests" / "stored"
    calibration = stored / f"calibration-{version}.json"
    assert not cli("gaze", stored / "run-1", "--calibration", calibration, "--out", tmp_path).status
    assert np.abs(gazes_in(tmp_path) - gazes_in(stored / "run-1")).max(axis=1).min() > 1


def test_a_run_from_a_later_frame_keeps_the_inputs_numbers(sat, run, cli, refused, tmp_path):
    options = "--calibration", sat / "eye.json", "--no-slip-filter", "--masks"
    late = run(sat / "clip.npy", "--first-frame", 27, "--frames", 6, *options)
    assert [int(row["frame"]) for row in late.rows] == list(range(27, 33))
    assert late.rows[0]["time_s"] == "0.225" and (late.folder / "masks" / "27.png").exists()
    others = write_targets(tmp_path / "others.csv", "gaze_h_deg;gaze_v_deg", GAZES[9:], 9)
    printed = cli("eval", late.folder, "--reference", others).out
    assert re.match(r"2 targets, gaze in 4 of their 4 frames, accuracy 0\.[0-3]", printed)
    refused("ends at frame 35", "run", sat / "clip.npy", "--first-frame", 36, "--out", tmp_path)


def test_accuracy_is_the_offset_and_precision_the_step(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "frame,last_frame,gaze_h_deg,gaze_v_deg\n0,3,0,0\n5,,9,0"
    )
    gazes = {0: (1, 0), 1: (1.2, 0), 2: None, 3: (1.7, 0), 4: (50, 0), 5: (9, 2)}
    score = score_gaze(gazes, read_targets(path, gazes))
    assert (score.accuracy, score.precision) == pytest.approx(((1.3 + 2) / 2, 0.2))
    assert (score.frames, score.with_gaze) == (5, 4)


@pytest.mark.parametrize(
    ("message", "columns", "values", "first", "options"),
    [
        ("5 or more targets", "gaze_h_deg;gaze_v_deg", GAZES[:4], 0, ()),
        ("frame 601", "gaze_h_deg;gaze_v_deg", GAZES, 200, ()),
        ("within 90", "gaze_h_deg;gaze_v_deg", [(95, 0)], 0, ()),
        ("with --screen-pixels", "screen_x;screen_y", PIXELS, 0, ()),
        ("go together", "screen_x;screen_y", PIXELS, 0, SCREEN[:4]),
        ("in millimetres", "screen_x;screen_y", PIXELS, 0, (*SCREEN[:5], 50)),
        ("on the screen", "screen_x;screen_y", PIXELS - (960, 540), 0, SCREEN),
        ("1x1", "screen_x;screen_y", PIXELS / (1920, 1080), 0, SCREEN),
    ],
)
def test_bad_targets_are_refused(sat, refused, tmp_path, message, columns, values, first, options):
    targets = write_targets(tmp_path / "targets.csv", columns, values, first)
    refused(message, "calibrate", sat / "run", targets, *options, "--out", tmp_path / "eye.json")


def test_a_calibration_for_something_else_is_refused(sat, refused, tmp_path):
    stored, out = json.loads((sat / "eye.json").read_text()), tmp_path / "eye.json"
    for message, change in (
        ("same camera", {"input_size": [320, 240]}),
        ("version 5", {"calibration_version": 5}),
        ("not a calibration", {"up": [1, 2]}),
    ):
        out.write_text(json.dumps(stored | change))
        for command, source in (("run", "clip.npy"), ("gaze", "run")):
            refused(message, command, sat / source, "--out", tmp_path / "a", "--calibration", out)
    shutil.copy(ROOT / "tests" / "stored" / "calibration-2.json", out)
    refused("a face's right eye", "gaze", sat / "run", "--calibration", out, "--out", tmp_path)
    refused(
        "the run itself",
        "gaze",
        sat / "run",
        "--calibration",
        sat / "eye.json",
        "--out",
        sat / "run",
    )
