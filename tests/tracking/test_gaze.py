import json

import numpy as np
import pytest

from blisscam.errors import BlisscamError
from blisscam.files.sheets import read_sheet
from blisscam.learning.studies.recording import TARGETS
from blisscam.tracking.gaze.eye_model import EyeModel
from blisscam.tracking.gaze.fitting import calibrate
from blisscam.tracking.gaze.fixations import Spell, as_fixations
from blisscam.tracking.gaze.follower import GazeFollower
from blisscam.tracking.gaze.refracting_fit import Camera, calibrate_refracting
from blisscam.video.synthetic.motion import Pose
from blisscam.video.synthetic.renderer import Renderer
from blisscam.video.synthetic.subject import Subject

GAZES = np.random.default_rng(0).uniform(-1, 1, (60, 2)) * (25, 18)


def subject(seed):
    return Subject.random(np.random.default_rng(seed), 640, 400)


def centres(eye, gazes):
    return np.array([(p.x, p.y) for p in (eye.pupil(Pose(*gaze)) for gaze in gazes)])


def test_the_eye_model_inverts_itself():
    model = EyeModel(centre=(300, 150), radius=(-120, 118), nearness=0.3, turn=(0.2, -0.3, 2.5))
    assert np.array([model.gaze(*pupil) for pupil in model.pupil(GAZES)]) == pytest.approx(GAZES)
    assert np.isfinite(model.gaze(1e4, 1e4)).all()


@pytest.mark.parametrize("seed", range(8))
def test_nine_targets_calibrate_any_camera_mirrored_or_not_with_one_target_missed(seed):
    eye, mirror = subject(seed), (-1 if seed % 2 else 1, 1)
    looked_at = np.array(TARGETS) + (np.arange(9) == seed)[:, None] * (6, -4)
    model = calibrate(np.array(TARGETS), centres(eye, looked_at) * mirror, np.ones(9))
    assert (
        np.abs([model.gaze(*pupil) for pupil in centres(eye, GAZES) * mirror] - GAZES).mean() < 0.15
    )


def refracting(seed):
    return Subject.refracting(np.random.default_rng(seed), 640, 400)


def follow(follower, eye, poses, start=0):
    """Each pose is held for 0.3 s. Gives the gaze at its end."""
    gazes = []
    for number, pupil in enumerate(map(eye.pupil, poses), start):
        rows = [follower.follow(0.3 * number + 0.05 * frame, pupil, 1) for frame in range(6)]
        gazes.append((rows[-1]["gaze_h_deg"], rows[-1]["gaze_v_deg"]))
    return np.array(gazes)


@pytest.mark.parametrize("seed", range(6))
def test_behind_a_cornea_a_slip_is_not_taken_for_a_glance(seed):
    eye = refracting(seed)
    held = as_fixations([Spell.of(0, [(eye.pupil(Pose(*target)), 1)]) for target in TARGETS])
    model = calibrate_refracting(np.array(TARGETS), held, Camera((640, 400)))
    follower, slip = GazeFollower(model), (2 * np.cos(seed), 2 * np.sin(seed))
    assert np.abs(follow(follower, eye, [Pose(*g) for g in GAZES[:30]]) - GAZES[:30]).mean() < 0.25
    slipped = [Pose(*gaze, slip=slip) for gaze in GAZES[30:]]
    assert np.abs(follow(follower, eye, slipped, 30) - GAZES[30:])[17:].mean() < 1
    pupil = eye.pupil(slipped[0])
    assert np.hypot(*(model.gaze(pupil.x, pupil.y) - GAZES[30])) > 5


@pytest.mark.parametrize("subject_of", [subject, refracting])
def test_with_no_targets_the_size_of_a_movement_is_about_right(subject_of):
    ratios = []
    for eye in map(subject_of, range(12)):
        follow(follower := GazeFollower(), eye, [Pose(*gaze) for gaze in GAZES[:12]])
        follower.improve()
        angles = np.array([follower.model.gaze(*pupil) for pupil in centres(eye, GAZES)])
        ratios.append(np.linalg.norm(angles.std(axis=0)) / np.linalg.norm(GAZES.std(axis=0)))
    assert np.abs(np.log(ratios)).max() < (0.14 if subject_of is refracting else 0.3)


def test_uncalibrated_gaze_is_from_the_median_and_right_and_up_are_the_pictures():
    follow(follower := GazeFollower(), eye := refracting(0), [Pose(*gaze) for gaze in GAZES])
    assert follower.improve()
    model, (x, y) = follower.model, np.median(centres(eye, GAZES), axis=0)
    assert np.abs(model.gaze(x, y)).max() < 3
    assert model.gaze(x + 15, y)[0] > 1 and model.gaze(x, y - 15)[1] > 1


def test_calibrate_and_then_run(run, cli, refused, tmp_path):
    renderer, gazes = Renderer(0), np.repeat([*TARGETS, *GAZES[:4]], 3, axis=0)
    np.save(clip := tmp_path / "clip.npy", [renderer.render(Pose(*gaze)).image for gaze in gazes])
    lines = [
        f"{3 * i + 1};{3 * i + 2};{h:.1f};{v:.1f}".replace(".", ",")
        for i, (h, v) in enumerate(TARGETS)
    ]
    targets, out = tmp_path / "targets.csv", tmp_path / "eye.json"
    header = ["Session 1", "Frame;Last frame;GAZE_H_DEG;gaze_v_deg"]
    targets.write_text("\r\n".join(header + lines), "utf-16")
    first = run(clip)
    assert cli("calibrate", first.folder, targets, "--out", out).status == 0
    second = run(clip, "--calibration", out)
    got = np.array([(row["gaze_h_deg"], row["gaze_v_deg"]) for row in second.rows[2::3]], float)
    assert np.abs(got - gazes[2::3]).max() < 0.5
    assert second.summary["calibrated"] and not first.summary["calibrated"]

    for message, rows in (
        ("5 or more targets", lines[:4]),
        ("frame 500", ["500;500;1;1"]),
        ("within 90", ["1;1;95;0"]),
    ):
        targets.write_text("\n".join(header + rows))
        refused(message, "calibrate", first.folder, targets, "--out", out)
    stored = json.loads(out.read_text())
    for message, change in (
        ("same camera", {"input_size": [320, 240]}),
        ("version 4", {"calibration_version": 4}),
    ):
        out.write_text(json.dumps(stored | change))
        refused(message, "run", clip, "--out", tmp_path / "out", "--calibration", out)


@pytest.mark.parametrize(
    "saved",
    [
        b"frame,x\n7,-1.5\n",
        b"\xef\xbb\xbfX , Frame\r\n\r\n-1.5 , 7\r\n,\r\n",
        "Gr\xf6\xdfe\nframe;note;x\n7;\xe9;-1,5".encode("cp1252"),
        "frame\tx\n7.0\t\u22121.5\n".encode("utf-16"),
        b'# targets\r"frame","x"\r7,"-1,5"\r',
    ],
)
def test_a_csv_is_read_however_it_was_saved(tmp_path, saved):
    (tmp_path / "a.csv").write_bytes(saved)
    assert read_sheet(tmp_path / "a.csv", ("frame", "x")) == [{"frame": 7, "x": -1.5}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("frame,y\n1,2", "no header"),
        ("frame,x\n1,2\n2,two", "line 3: x is 'two'"),
        ("frame,x\n1,2,5", "more cells"),
        ("frame;x\n1,000;2", "thousands"),
        ("frame,x,x\n1,2,3", "two x columns"),
    ],
)
def test_an_unclear_csv_is_refused(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(BlisscamError, match=message):
        read_sheet(tmp_path / "a.csv", ("frame", "x"))
