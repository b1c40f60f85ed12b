"""Tracks of real people who look at known targets. They are not part of the project."""

import os
from pathlib import Path

import pytest

from benchmarks.real_gaze import Sitting, error, ours, polynomial, trials
from blisscam.tracking.gaze.follower import GazeFollower
from blisscam.tracking.gaze.track import replay
from tests.clips import EYES

GAZE = Path(os.environ.get("BLISSCAM_GAZE", EYES.parent / "gaze"))
HEADSETS = ("headset_1/pupils.csv", "headset_2/pupils.csv")
pytestmark = pytest.mark.skipif(
    not GAZE.is_dir(), reason="the real tracks are not here; name their folder in BLISSCAM_GAZE"
)


@pytest.mark.signoff
@pytest.mark.parametrize("name", HEADSETS)
def test_eight_targets_do_as_well_as_a_quadratic(name):
    pairs = dict(trials(GAZE / name))["eight, the ninth"]
    assert error(ours, pairs) < error(polynomial, pairs) + 0.1


@pytest.mark.parametrize(
    ("name", "trial", "most"),
    [
        *((name, "five, the other four", 1.25) for name in HEADSETS),
        ("headset_1/pupils.csv", "the grid, the next sitting", 4.07),
        ("stills/pupils.csv", "the grid, the rest", 1.5),
        ("stills/pupils_full_frame.csv", "the grid, the rest", 1.5),
    ],
)
def test_the_error_at_other_targets(name, trial, most):
    assert error(ours, dict(trials(GAZE / name))[trial]) < most


@pytest.mark.parametrize("shift", [0, 18, -18j])
def test_a_shift_by_a_quarter_of_the_iris_is_the_only_slip(shift):
    sat = Sitting.read(GAZE / HEADSETS[0])
    track = {
        frame: (time, seen and seen._replace(place=seen.place + shift * (time > 25)))
        for frame, (time, seen) in sat.track.items()
    }
    replay(track, follower := GazeFollower(camera=sat.camera))
    assert [slip.time_s for slip in follower.slips] == pytest.approx([25] * bool(shift), abs=3)
