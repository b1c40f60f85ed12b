"""The live view on a small demo camera, whose time moves only when a test takes a frame."""

import json
from contextlib import ExitStack
from types import SimpleNamespace
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

from blisscam.engines.choice import Build
from blisscam.loop.live_calibration import LiveCalibration
from blisscam.loop.live_view import LiveView
from blisscam.loop.run_report import RunReport
from blisscam.loop.setup import Setup, Tracking, pipeline_for
from blisscam.video.clip import Clip, first_frame
from blisscam.video.lens import View
from blisscam.video.synthetic.demo_camera import DemoCamera

FPS = 3
SCREEN = (0.44, 0.25)
"""24 inches at 60 cm."""

fetch = build_opener(ProxyHandler({})).open


class Live(ExitStack):
    def __init__(self, folder, view=View.EYE, port=0, *, record=False):
        super().__init__()
        face = view is View.FACE
        self.demo = DemoCamera(0, FPS, face=face, size=(320, 240 if face else 200))
        first = first_frame(clip := Clip(self.demo.frames(), None), "demo")
        setup = Setup(build=Build(size=(160, 100)), tracking=Tracking(view), out=folder)
        self.pipeline = self.enter_context(pipeline_for(setup, first))
        self.calibration = LiveCalibration(self.pipeline, folder / "eye.json")
        camera, facts = SimpleNamespace(start=0, fps=FPS), {"input": "demo", "engine": "golden"}
        self.view = LiveView(camera, self.pipeline.loop, self.calibration, port, **facts)
        self.enter_context(self.view)
        self._results = record and RunReport(setup, self.pipeline, "demo", [], masks=False)
        if self._results:
            self.enter_context(self._results.recorder)
        self._run = self.pipeline.run(clip.frames)
        self.step(2)

    def step(self, frames=1):
        for _ in range(frames):
            self.view.add(tracked := next(self._run))
            if self._results:
                self._results.add(tracked)
        return tracked

    def finish(self):
        """Takes the frame at which the fit is ready."""
        self.calibration._attempt.fit.exception()
        self.step()

    @property
    def state(self):
        return self.calibration.state({})

    def get(self):
        return json.load(fetch(self.view.url + "state"))

    def post(self, path, body, **headers):
        """Gives the status. A body that is no string is sent as JSON."""
        text = body if isinstance(body, str) else json.dumps(body)
        try:
            return fetch(Request(self.view.url + path, text.encode(), headers)).status
        except HTTPError as error:
            with error:
                return error.code
