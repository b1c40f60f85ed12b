"""The live view's calibration, with synthetic people who look where its targets are."""

import json
import re
import shutil
import threading
import time
from contextlib import contextmanager
from dataclasses import replace
from types import SimpleNamespace
from urllib.error import HTTPError
from urllib.request import Request

import numpy as np
import pytest

from blisscam.cli import live
from blisscam.loop.live_calibration import PLACES, LiveCalibration, angles_to, place_at
from blisscam.loop.live_view import LiveView
from blisscam.tracking.gaze.calibration_file import read_calibration
from blisscam.tracking.gaze.follower import GazeFollower
from blisscam.video.camera import Newest
from blisscam.video.lens import View
from blisscam.video.synthetic.motion import Pose
from blisscam.video.synthetic.poor import real_eye
from blisscam.video.synthetic.renderer import Renderer
from blisscam.video.synthetic.subject import Subject
from golden.config import Config
from tests.loop.test_live import fetch

SCREEN = (0.44, 0.25)


def calibrate(path, behaviour):
    """Rows from exact ellipses. ``behaviour`` says where the person looks, or None for a blink."""
    eye, follower = Subject.refracting(np.random.default_rng(3), 640, 400), GazeFollower()
    lens = SimpleNamespace(view=View.EYE, side=None)
    session = LiveCalibration(
        SimpleNamespace(lens=lens, gazes={View.EYE: follower}, screen=None), path
    )
    session.begin(SCREEN)
    shown, now = [], 0
    while (state := session.state({}))["busy"]:
        row = {"time_s": (now := now + 0.1), "confidence": 1}
        if target := state["target"]:
            shown += [target] * (shown[-1:] != [target])
            if place := behaviour(target, shown.count(target)):
                pupil = eye.pupil(Pose(*angles_to(place, SCREEN)))
                row |= {f"pupil_{name}": value for name, value in vars(pupil).items()}
                row["pupil_angle_deg"] = np.degrees(pupil.angle)
        session.add(row)
    return state["message"], shown, follower, eye


def test_a_shut_eye_gets_its_target_again_and_a_missed_target_is_dropped(tmp_path):
    def behaviour(target, showing):
        if target == PLACES[1] and showing == 1:
            return None
        return (0.1, 0.1) if target == PLACES[5] else target

    (path := tmp_path / "eye.json").write_text("earlier")
    message, shown, follower, eye = calibrate(path, behaviour)
    assert shown == [*PLACES, PLACES[1]] and "8 targets" in message and "eye-2.json" in message
    assert path.read_text() == "earlier"
    assert read_calibration(tmp_path / "eye-2.json", (640, 400)) == (follower.model, SCREEN)
    pupil = eye.pupil(Pose(*angles_to((0.5, -0.4), SCREEN)))
    assert place_at(*follower.model.gaze(pupil.x, pupil.y), SCREEN) == pytest.approx(
        (0.5, -0.4), abs=0.02
    )


@pytest.mark.parametrize("place", [None, (0.0, 0.1)])
def test_with_no_one_looking_nothing_is_saved(tmp_path, place):
    message, _, follower, _ = calibrate(tmp_path / "eye.json", lambda *_: place)
    assert message.startswith("Not calibrated") and not follower.calibrated
    assert not list(tmp_path.iterdir())


def test_only_the_views_own_page_starts_a_calibration(tmp_path):
    session = LiveCalibration(SimpleNamespace(screen=None), tmp_path / "eye.json")
    with LiveView(Newest(iter(())), Config(), session, 0, input="none", engine="none") as view:

        def post(body, **headers):
            return fetch(Request(view.url + "calibration", body.encode(), headers)).status

        good = json.dumps({"screen": SCREEN})
        with pytest.raises(HTTPError, match="403"):
            post(good, Origin="http://elsewhere.example")
        for bad in ("", "[]", '{"screen": [0, 1]}', '{"screen": [NaN, 1]}', '{"screen": 3}'):
            with pytest.raises(HTTPError, match="400"):
                post(bad)
        assert not session.state({})["busy"]
        assert post(good, Origin=view.url[:-1]) == 204 and session.state({})["busy"]


@contextmanager
def chromium():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("it needs Chromium")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program).new_page(
            viewport={"width": 1280, "height": 720}
        )


@pytest.mark.signoff
def test_in_a_browser_an_eye_follows_the_dots_and_then_moves_the_ring(cli, tmp_path, monkeypatch):
    """The eye knows only where the page has drawn its dot, on a 24-inch screen at 60 cm."""
    renderer, person, urls, seen = (
        Renderer(700, cast=real_eye),
        SimpleNamespace(pose=Pose()),
        [],
        {},
    )
    centimetres = 24 * 2.54 / np.hypot(1280, 720)

    def look(x, y):
        right, up = (x - 640) * centimetres, (360 - y) * centimetres
        h, v = np.degrees([np.arctan2(right, 60), np.arctan2(up, np.hypot(right, 60))])
        person.pose = replace(person.pose, gaze_h=h, gaze_v=v)

    def pictures(_):
        while person.pose:
            yield renderer.render(person.pose or Pose()).image
            time.sleep(0.03)

    def drive(page):
        def middle(mark):
            return page.evaluate(
                "id => (b => b.width ? [b.x + b.width / 2, b.y + b.height / 2] : null)"
                "(document.getElementById(id).getBoundingClientRect())",
                mark,
            )

        while not urls and person.pose:
            page.wait_for_timeout(100)
        page.goto(urls[0])
        page.wait_for_selector("#status:empty", state="attached")
        page.screenshot(path=tmp_path / "before.png")
        page.click("#calibrate")
        seen["dots"] = set()
        while not page.text_content("#result") and person.pose:
            if dot := middle("target"):
                look(*dot)
                seen["dots"].add(tuple(dot))
            page.wait_for_timeout(50)
        seen["result"] = page.text_content("#result")
        look(900, 250)
        page.wait_for_timeout(2000)
        seen["ring"] = middle("looking")
        page.screenshot(path=tmp_path / "after.png")

    def browse():
        try:
            with chromium() as page:
                drive(page)
        except BaseException as error:
            seen["error"] = error
        person.pose = None

    monkeypatch.setattr(live, "_pictures", pictures)
    monkeypatch.setattr(live, "say", lambda line: urls.extend(re.findall(r"http\S+", line)))
    (browser := threading.Thread(target=browse)).start()
    try:
        result = cli("live", "--no-browser", "--save-calibration", tmp_path / "eye.json")
    finally:
        person.pose = None
        browser.join()
    assert result.status == 0, result.err
    if "error" in seen:
        raise seen["error"]
    print(f"Figure: {seen['result']}; the ring is at {seen['ring']} for (900, 250)")
    assert len(seen["dots"]) == 9 and "9 targets" in seen["result"]
    assert np.hypot(*np.subtract(seen["ring"], (900, 250))) * centimetres < 60 * np.radians(0.5)
    assert read_calibration(tmp_path / "eye.json", (640, 400))[1] == pytest.approx(
        (0.443, 0.249), abs=0.002
    )
