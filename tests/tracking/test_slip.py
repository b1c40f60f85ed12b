"""The slip filter, on exact ellipses."""

import cmath
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from blisscam.tracking.gaze.calibration import calibrated
from blisscam.tracking.gaze.fixations import UNSEEN, Observation
from blisscam.tracking.gaze.follower import GazeFollower
from blisscam.video.synthetic.imperfect import imperfect
from blisscam.video.synthetic.motion import Pose
from blisscam.video.synthetic.sitting import TARGETS
from blisscam.video.synthetic.subject import Subject
from tests.tracking.test_gaze import CAMERA, GAZES, observed

LAMPS = np.array([(0.2, 0.1, -0.97), (-0.2, 0.1, -0.97)])


@cache
def person(kind, seed):
    eye = kind(np.random.default_rng(seed), 640, 400)
    return eye, calibrated(np.array(TARGETS), observed(eye, TARGETS), CAMERA, check=False).model


def errors(follower, eye, poses, lamp=lambda _: None):
    """Each pose is held for 0.3 s. Gives the degrees by which its gaze is off, across and up."""
    off = []
    for number, pose in enumerate(poses):
        glint = UNSEEN if lamp(number) is None else complex(*eye.glints(pose, LAMPS)[lamp(number)])
        seen = Observation.of(eye.pupil(pose), 1, glint)
        follower.see(time := 0.3 * number, seen)
        off.append(np.subtract(follower.gaze(seen.place, time), (pose.gaze_h, pose.gaze_v)))
    return np.abs(off)


def slipping(seed, after=30):
    slip = cmath.rect(2, seed)
    return [
        Pose(*g, slip=(slip.real * (n >= after), slip.imag * (n >= after)))
        for n, g in enumerate(GAZES)
    ]


@pytest.mark.parametrize("seed", range(4))
def test_a_slip_is_not_taken_for_a_glance_unless_the_filter_is_off(seed):
    eye, model = person(Subject.refracting, seed)
    off = errors(follower := GazeFollower(model), eye, slipping(seed))
    assert off[:30].mean() < 0.25 and off[47:].mean() < 0.8
    assert [slip.time_s for slip in follower.slips] == pytest.approx([9], abs=1)
    assert errors(GazeFollower(model, slip_filter=False), eye, slipping(seed))[47:].mean() > 4


@pytest.mark.parametrize("seed", range(2))
def test_a_headset_that_was_put_on_again_is_followed(seed):
    eye, model = person(imperfect, seed)
    assert errors(GazeFollower(model), eye, slipping(seed, after=0))[30:].mean() < 1.5


def test_a_slip_is_followed_with_a_calibration_of_version_3_or_with_none():
    eye, model = person(Subject.refracting, 0)
    for follower in (GazeFollower(model.eye), GazeFollower()):
        errors(follower, eye, slipping(0))
        assert follower.improve()
        assert follower.slips == [(pytest.approx(9, abs=1), pytest.approx(2, abs=0.6))]


@pytest.mark.parametrize("seed", range(3))
def test_real_errors_a_long_stare_and_another_lamp_are_no_slip(seed):
    eye, model = person(imperfect, seed)
    gazes = [*GAZES[:30], *[GAZES[0]] * 200, *list(GAZES[1:3]) * 50, *GAZES[30:]]
    poses = [Pose(*gaze, dilation=1 + 0.25 * np.sin(n / 40)) for n, gaze in enumerate(gazes)]
    for follower in (GazeFollower(model), GazeFollower()):
        errors(follower, eye, poses, lamp=lambda number: number // 20 % 2)
        assert not follower.slips


def test_a_glint_shows_a_slip_of_an_eye_that_stays_still():
    eye, model = person(Subject.refracting, 0)
    poses = [replace(Pose(10, 5), slip=(2.0 * (n >= 10), 0)) for n in range(20)]
    assert errors(GazeFollower(model), eye, poses, lamp=lambda _: 0)[15:].mean() < 1.5
    assert errors(GazeFollower(model), eye, poses)[15:].mean() > 4


def test_a_bright_spot_that_moves_with_the_pupil_is_no_glint():
    eye, model = person(imperfect, 0)
    walk = np.random.default_rng(0).normal(0, 4, (40, 2)).cumsum(axis=0).clip(-20, 20)
    for follower in (GazeFollower(model), GazeFollower()):
        for number, seen in enumerate(observed(eye, walk)):
            follower.see(0.3 * number, seen._replace(glint=seen.place + 10))
            assert not follower.slips
