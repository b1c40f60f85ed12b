import json
import os
import re
import signal
import subprocess
import sys
import time
from unittest.mock import Mock
from urllib.error import HTTPError
from urllib.request import Request

import cv2
import numpy as np
import pytest

from blisscam.learning.studies.reference import read_places
from blisscam.video.camera import Newest
from blisscam.video.clip import Frame
from blisscam.video.synthetic.motion import Pose
from blisscam.video.synthetic.renderer import Renderer
from tests.loop.live_rig import SCREEN, fetch


def test_the_view_is_served_and_ctrl_c_leaves_files_that_replay(tmp_path, run):
    command = [sys.executable, "-m", "blisscam", "live", "--camera", "demo", "--out", tmp_path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            url = re.search(r"http://127\.0\.0\.1:\d+/", process.stderr.readline())[0]
            while len((state := json.load(fetch(url + "state"))).get("rows", ())) < 5:
                time.sleep(0.1)
            assert state["picture"]["pupil"] and state["picture"]["row"]["latency_ms"] > 0
            assert state["picture"]["camera"]["size"] == [640, 400] and not state["hint"]
            assert b"640x400" in fetch(url).read()
            with pytest.raises(HTTPError, match="403"):
                fetch(Request(url + "state", headers={"Host": "elsewhere.example"}))
        finally:
            process.send_signal(signal.SIGINT)
    assert (
        process.returncode == 0 and json.loads((tmp_path / "summary.json").read_text())["complete"]
    )
    assert run(tmp_path / "camera.mkv").stream == (tmp_path / "stream.bin").read_bytes()


def test_a_short_clip_waits_for_a_page_or_repeats(cli, tmp_path, monkeypatch):
    def wait(seconds):
        if seconds > 0.5:
            states.append(json.load(fetch(urls[-1] + "state")))

    states, urls = [], []
    np.save(clip := tmp_path / "short.npy", np.zeros((2, 40, 64), np.uint8))
    monkeypatch.setattr("blisscam.loop.live_view.time", Mock(monotonic=time.monotonic, sleep=wait))
    monkeypatch.setattr("webbrowser.open", urls.append)
    monkeypatch.setattr("blisscam.cli.live._opens_browser", lambda _: True)
    command = "live", "--camera", clip, "--view", "eye", "--size", "160x100"
    assert "5 frames were used" in cli(*command, "--frames", 5).out and not states
    assert cli(*command, "--no-repeat").status == 0 and [s["ended"] for s in states] == [True]


def test_the_demo_eye_follows_the_dots(cli, tmp_path, monkeypatch):
    """The camera waits for each frame to be taken, so its time is that of the frames."""

    def begin(url):
        fetch(Request(url + "calibration", json.dumps({"screen": SCREEN}).encode()))

    def patient(frames):
        return Mock(start=0, fps=3, frames=lambda: frames)

    monkeypatch.setattr("blisscam.cli.live.played", lambda clip: clip.frames)
    monkeypatch.setattr("blisscam.cli.live.Newest", patient)
    monkeypatch.setattr("blisscam.cli.live._opens_browser", lambda _: True)
    monkeypatch.setattr("webbrowser.open", begin)
    options = "--fps", 2, "--frames", 60, "--size", "160x100", "--save-calibration"
    result = cli("live", "--camera", "demo", *options, tmp_path / "eye.json")
    assert re.search(r"Calibrated on 9 targets, 0\.\d+ degrees", result.err), result.err
    assert (tmp_path / "eye.json").exists()


def test_a_slow_taker_gets_the_newest_picture():
    camera = Newest(Frame(np.full((2, 2), level), 0) for level in range(50))
    camera._thread.join()
    assert [frame.image[0, 0] for frame in camera.frames()] == [49]


class Camera:
    """Ignores what it is asked for, and is unplugged after some pictures."""

    present, asked = True, None

    def __init__(self, index):
        self.left, Camera.asked = 30, {}

    def isOpened(self):
        return self.present

    def set(self, name, value):
        self.asked[name] = value

    def get(self, name):
        return 0

    def read(self):
        time.sleep(0.02)
        self.left -= 1
        return self.left > 0, np.zeros((90, 121, 3), np.uint8)

    def release(self):
        pass


def test_a_camera_gives_what_it_likes_and_may_go_away(cli, refused, tmp_path, monkeypatch):
    monkeypatch.setattr(cv2, "VideoCapture", Camera)
    wishes = ("--camera-size", "640x480", "--fps", 500, "--camera-format", "YUYV")
    result = cli("live", "--camera", 1, *wishes, "--frames", 3)
    assert result.status == 0 and "camera 1, 121x90" in result.err
    assert 0 < float(re.search(r"gave ([\d.]+) frames/s", result.out)[1]) <= 50
    assert Camera.asked[cv2.CAP_PROP_FOURCC].to_bytes(4, "little") == b"YUYV"
    refused("no more pictures", "live", "--out", tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text())["frames"] > 0
    monkeypatch.setattr(Camera, "present", False)
    refused("camera 0 cannot be opened", "live")


def test_a_camera_is_opened_once_however_long_that_takes(cli, monkeypatch):
    opened = []

    def slowly(index):
        opened.append(index)
        time.sleep(1.5)
        return Camera(index)

    monkeypatch.setattr(cv2, "VideoCapture", slowly)
    monkeypatch.setattr("blisscam.video.camera.SILENT_SECONDS", 1)
    assert cli("live", "--frames", 1, "--view", "eye").status == 0 and opened == [0]


@pytest.mark.parametrize(("form", "bits"), [(b"GREY", 8), (b"Y16 ", 10), (b"Y16 ", 16)])
def test_a_grey_camera_is_taken_by_its_path(cli, tmp_path, monkeypatch, form, bits):
    view = Renderer(0, 320, 200).render(Pose())

    class Grey(Camera):
        """As OpenCV's V4L2 back end has it: one format, whose high byte it makes into colour."""

        def __init__(self, path, back_end):
            assert (path, back_end) == (device, cv2.CAP_V4L2)
            super().__init__(path)

        def get(self, name):
            return int.from_bytes(form, "little") if name == cv2.CAP_PROP_FOURCC else 0

        def read(self):
            time.sleep(0.02)
            codes = view.image if bits == 8 else view.image.astype(np.uint16) << bits - 8
            if self.asked.get(cv2.CAP_PROP_CONVERT_RGB, 1):
                return True, np.dstack([codes >> 8 * (bits > 8)] * 3).astype(np.uint8)
            return True, codes

    device = os.ttyname(
        terminal := os.openpty()[1]
    )  # A device file of our own, which is not opened.
    monkeypatch.setattr(cv2, "VideoCapture", Grey)
    assert cli("live", "--camera", device, "--frames", 3, "--out", tmp_path).status == 0
    os.close(terminal)
    place = read_places(tmp_path / "track.csv")[2]
    assert place == pytest.approx((view.pupil.x, view.pupil.y), abs=1)
