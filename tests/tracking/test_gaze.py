import numpy as np
import pytest

from blisscam.errors import BlisscamError
from blisscam.files.sheets import read_sheet
from blisscam.learning.studies.recording import TARGETS
from blisscam.tracking.gaze.calibration import calibrated
from blisscam.tracking.gaze.correction import terms
from blisscam.tracking.gaze.eye_model import EyeModel
from blisscam.tracking.gaze.fitting import calibrate
from blisscam.tracking.gaze.fixations import UNSEEN, Observation
from blisscam.tracking.gaze.follower import GazeFollower
from blisscam.tracking.gaze.refracting_fit import Camera
from blisscam.video.synthetic.imperfect import imperfect
from blisscam.video.synthetic.motion import Pose
from blisscam.video.synthetic.subject import Subject

GAZES = np.random.default_rng(0).uniform(-1, 1, (60, 2)) * (25, 18)
CAMERA = Camera((640, 400))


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


def observed(eye, gazes):
    return [Observation.of(eye.pupil(Pose(*gaze)), 1) for gaze in gazes]


def error(model, seen, gazes):
    got = np.array([model.gaze(one.place.real, one.place.imag) for one in seen])
    return np.hypot(*(got - gazes).T).mean()


def polynomial_error(held, targets, seen, gazes, count):
    known, tried = (np.array([one.place for one in some]) for some in (held, seen))
    known, tried = (terms(np.c_[p.real, p.imag])[:, :count] for p in (known, tried))
    return np.hypot(*(tried @ np.linalg.lstsq(known, targets)[0] - gazes).T).mean()


@pytest.mark.parametrize(("chosen", "count"), [(np.s_[:], 6), (np.s_[::2], 3)])
def test_on_imperfect_eyes_a_calibration_is_as_good_as_a_polynomial(chosen, count):
    """The head turns a little towards each target, and more so upwards."""
    targets, errors, gain = np.array(TARGETS)[chosen], [], (0.95, 0.75)
    for seed in range(6):
        eye = imperfect(np.random.default_rng(seed), 640, 400)
        held, seen = observed(eye, targets * gain), observed(eye, GAZES * gain)
        model = calibrated(targets, held, CAMERA, check=False).model
        errors.append(
            (error(model, seen, GAZES), polynomial_error(held, targets, seen, GAZES, count))
        )
    ours, theirs = np.mean(errors, axis=0)
    assert ours < theirs + 0.03


def test_on_a_noisy_face_a_calibration_is_as_good_as_a_linear_fit():
    rng, targets, errors = np.random.default_rng(0), np.array(TARGETS), []
    for _ in range(30):
        held, seen = (
            [Observation(complex(*p), 0, 12, 1) for p in rng.normal(gazes * (-0.15, -0.1), 0.3)]
            for gazes in (targets, GAZES)
        )
        model = calibrated(targets, held, CAMERA, "left", check=False).model
        errors.append((error(model, seen, GAZES), polynomial_error(held, targets, seen, GAZES, 3)))
    ours, theirs = np.mean(errors, axis=0)
    assert ours < 1.03 * theirs


@pytest.mark.parametrize("missed", [0, 4, 7])
@pytest.mark.parametrize("shape", [1, UNSEEN])
def test_a_missed_target_is_dropped_with_shapes_or_without(missed, shape):
    eye, off = refracting(missed), (np.arange(9) == missed)[:, None] * (6, -4)
    held = [one._replace(flatness=one.flatness * shape) for one in observed(eye, TARGETS + off)]
    made = calibrated(np.array(TARGETS), held, CAMERA, check=False)
    assert np.flatnonzero(~made.kept).tolist() == [missed]
    assert error(made.model, observed(eye, GAZES), GAZES) < 0.25


def follow(follower, eye, poses):
    """Each pose is held for 0.3 s."""
    for number, pupil in enumerate(map(eye.pupil, poses)):
        for frame in range(6):
            follower.follow(0.3 * number + 0.05 * frame, pupil, 1)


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


def test_uncalibrated_gaze_is_that_of_the_upright_picture_with_square_pixels():
    eye, camera = refracting(1), Camera((640, 400), pixel=(-4 / 3, -1))
    upright, stored, scale = GazeFollower(), GazeFollower(camera=camera), (-3 / 4, -1)
    for number, pupil in enumerate(eye.pupil(Pose(*gaze)) for gaze in GAZES[:10]):
        turned = pupil.mapped(scale, np.subtract(1, scale) * camera.middle)
        for time in (0.3 * number, 0.3 * number + 0.1):
            row = upright.follow(time, pupil, 1)
            assert stored.follow(time, turned, 1) == pytest.approx(row, abs=0.05)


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
        ("frame,x\n#REF!,2", "frame is '#REF!'"),
        ("frame,x\n1,2,5", "more cells"),
        ("frame;x\n1,000;2", "thousands"),
        ("frame,x,x\n1,2,3", "two x columns"),
    ],
)
def test_an_unclear_csv_is_refused(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(BlisscamError, match=message):
        read_sheet(tmp_path / "a.csv", ("frame", "x"))
