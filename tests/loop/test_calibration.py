"""The live view's calibration, with synthetic people who look where its targets are."""

import csv
import json
from types import SimpleNamespace

import numpy as np
import pytest

from blisscam.loop.live_calibration import LiveCalibration
from blisscam.loop.live_server import Conflict
from blisscam.tracking.gaze.calibration_file import read_calibration
from blisscam.tracking.gaze.dots import PLACES
from blisscam.tracking.gaze.follower import GazeFollower
from blisscam.tracking.gaze.targets import angles_to, place_at
from blisscam.video.lens import View
from blisscam.video.synthetic.motion import Pose
from blisscam.video.synthetic.subject import Subject
from tests.loop.live_rig import SCREEN, Live


class Sitting:
    """Rows from exact ellipses, ten a second."""

    def __init__(self, path):
        self.eye = Subject.refracting(np.random.default_rng(3), 640, 400)
        self.follower, self.now = GazeFollower(), 0
        lens = SimpleNamespace(view=View.EYE, side=None)
        pipeline = SimpleNamespace(lens=lens, gazes={View.EYE: self.follower}, screen=None)
        self.session = LiveCalibration(pipeline, path)

    @property
    def state(self):
        return self.session.state({})

    def look(self, place):
        """None is a shut eye."""
        self.now += 0.1
        row = {"time_s": self.now, "confidence": 1}
        if place:
            pupil = self.eye.pupil(Pose(*angles_to(place, SCREEN)))
            row |= {f"pupil_{name}": value for name, value in vars(pupil).items()}
            row["pupil_angle_deg"] = np.degrees(pupil.angle)
        self.session.add(row)

    def calibrate(self, behaviour):
        """``behaviour`` says where the person looks at each showing of a dot. Gives the dots."""
        self.session.begin(SCREEN)
        shown = []
        while target := self.state["target"]:
            shown += [target] * (len(shown) < self.state["dot"])
            self.look(behaviour(target, shown.count(target)))
        self.session.finish()
        return shown


@pytest.fixture
def sitting(tmp_path):
    return Sitting(tmp_path / "eye.json")


def test_a_shut_eye_gets_its_target_again_and_a_missed_target_is_dropped(sitting, tmp_path):
    def behaviour(target, showing):
        if target == PLACES[1] and showing == 1:
            return None
        return (0.1, 0.1) if target == PLACES[5] else target

    (path := tmp_path / "eye.json").write_text("earlier")
    assert sitting.calibrate(behaviour) == [*PLACES, PLACES[1]]
    message, model = sitting.state["message"], sitting.follower.model
    assert "8 targets" in message and "eye-2.json" in message and path.read_text() == "earlier"
    assert read_calibration(tmp_path / "eye-2.json", (640, 400)) == (model, SCREEN)
    pupil = sitting.eye.pupil(Pose(*angles_to((0.5, -0.4), SCREEN)))
    assert place_at(*model.gaze(pupil.x, pupil.y), SCREEN) == pytest.approx((0.5, -0.4), abs=0.02)

    # An eye that is steady, but elsewhere, does not take the place of that.
    in_use = sitting.state["in_use"]
    elsewhere = dict(zip(PLACES, np.random.default_rng(0).uniform(-1, 1, (9, 2)), strict=True))
    sitting.calibrate(lambda target, _: tuple(elsewhere[target]))
    assert sitting.state["phase"] == "refused" and "of no use" in sitting.state["message"]
    assert sitting.follower.model is model and sitting.state["in_use"] == in_use
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize(
    ("behaviour", "reason", "seconds"),
    [
        (lambda *_: None, "no eye is in view", 3.5),
        (lambda *_: (0.0, 0.1), "did not move", 16),
        (lambda target, _: None if target in PLACES[5:] else target, "steady at 5 of", 23),
    ],
)
def test_a_refusal_gives_its_reason_and_saves_nothing(
    sitting, tmp_path, behaviour, reason, seconds
):
    sitting.calibrate(behaviour)
    assert sitting.state["message"].startswith("Not calibrated") and sitting.now < seconds
    assert reason in sitting.state["message"]
    assert not sitting.follower.calibrated and not list(tmp_path.iterdir())


def test_a_lid_that_hides_the_pupil_at_the_lowest_dots_still_gives_a_calibration(sitting):
    sitting.calibrate(lambda target, _: None if target[1] < 0 else target)
    assert "Calibrated on 6 targets" in sitting.state["message"] and sitting.state["no_eye"]


def test_only_its_tab_has_a_say_and_one_that_draws_no_dot_loses_it(sitting):
    sitting.session.begin(SCREEN, "first")
    for other in ("second", None):
        with pytest.raises(Conflict):
            sitting.session.begin(SCREEN, other)
        with pytest.raises(Conflict):
            sitting.session.shown(1, other)
        with pytest.raises(Conflict):
            sitting.session.cancel(other)
    sitting.session.shown(1, "first")
    dots = set()
    while sitting.state["busy"]:
        dots.add(sitting.state["dot"])
        sitting.look((0, 0))
    assert dots == {1, 2} and "its tab has gone" in sitting.state["message"] and sitting.now < 8


def test_a_recording_that_is_calibrated_twice_has_one_frame_of_reference(tmp_path):
    """The person looks at one place at first, and after each calibration. The second is askew."""
    frames, target = [], (8, -4)
    with Live(tmp_path, View.FACE, record=True) as live:
        for askew in (0, 10, None):
            live.demo.target = target
            frames.append(dict(live.step(2).row))
            if askew is not None:
                live.calibration.begin(SCREEN)
                while dot := live.calibration.target:
                    live.demo.target = dot[0] + askew, dot[1]
                    live.step()
                live.finish()
                assert not [row for row in live.get()["rows"] if "gaze_h_deg" in row]
    rows = list(csv.DictReader((tmp_path / "track.csv").read_text().splitlines()))
    across = [float(rows[row["frame"]]["gaze_h_deg"]) for row in frames]
    assert across == pytest.approx([8, 8, -2], abs=2) and across[0] != frames[0]["gaze_h_deg"]
    assert across[1:] == pytest.approx([row["gaze_h_deg"] for row in frames[1:]], abs=0.01)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["calibrated"] and len(summary["calibrated_at_s"]) == 2
    assert "applied to the frames before it" in summary["hints"][-1]
    page = (tmp_path / "report.html").read_text()
    assert "Iris centre" in page and "Pupil centre" not in page
