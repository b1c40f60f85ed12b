"""The live view: a local web page that polls for the newest frame's results."""

import json
import secrets
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import replace
from typing import Any, Protocol, Self

from blisscam.loop import Loop
from blisscam.loop.live_calibration import LiveCalibration
from blisscam.loop.live_requests import Requests
from blisscam.loop.live_server import LiveServer
from blisscam.loop.panels import draw_panels
from blisscam.loop.run import Tracked
from blisscam.report.page import render_page

TRACE_FRAMES = 300
CAMERA_WIDTH = 480
WAIT_SECONDS = 0.4
OPENING_SECONDS = 10.0
"""Time enough for a browser to open the page."""
_TRACED = ("time_s", "latency_ms", "samples", "bytes", "gaze_h_deg", "gaze_v_deg")


class Camera(Protocol):
    start: float
    """When the first picture came, by ``time.monotonic``."""

    @property
    def fps(self) -> float: ...


class LiveView:
    """Pictures are drawn only when a browser asks, so an unwatched run pays nothing for them."""

    def __init__(
        self,
        camera: Camera,
        loop: Loop,
        calibration: LiveCalibration,
        port: int | None,
        **facts: Any,
    ) -> None:
        self._camera, self._loop, self._calibration = camera, loop, calibration
        self._run = secrets.token_hex(8)  # Lets an open page notice that a new run has started.
        self._changed = threading.Condition()
        self._steps: deque[Tracked] = deque(maxlen=2)
        self._trace: deque[dict[str, Any]] = deque(maxlen=TRACE_FRAMES)
        self._drawn: tuple[Tracked, dict[str, Any]] | None = None
        self.frames = self.lost = 0
        self.ended = False
        """Set this when a clip ends. The server then stays up long enough for a page to open."""
        page = render_page("live.html", size=loop.driver.config, run=self._run, **facts)
        requests = Requests(loop, calibration)
        self._server = LiveServer(
            port,
            {"/": ("text/html", lambda _: page), "/state": ("application/json", self._state_text)},
            {"/calibration": requests.calibrate, "/settings": requests.change_settings},
        )
        self.url = f"http://127.0.0.1:{self._server.server_port}/"

    def __enter__(self) -> Self:
        self._opened = time.monotonic()
        threading.Thread(target=self._server.serve_forever, args=[0.1], daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._calibration.finish()
        if self.ended:
            with suppress(KeyboardInterrupt):
                left = self._opened + OPENING_SECONDS - time.monotonic()
                time.sleep(max(left, 2 * WAIT_SECONDS))  # An open page must hear of the end too.
        self._server.shutdown()
        self._server.server_close()

    def add(self, tracked: Tracked) -> None:
        latency = 1000 * (time.monotonic() - self._camera.start - tracked.frame.time)
        row = tracked.row | {"latency_ms": round(latency, 1)}
        with self._changed:
            self._changed.notify_all()
            self.frames, self.lost = self.frames + 1, self.lost + (tracked.step is None)
            if tracked.step:
                self._steps.append(replace(tracked, row=row))
                self._trace.append({name: row[name] for name in _TRACED if name in row})
            if self._calibration.add(tracked.row):  # Drop the gaze from before the new calibration.
                rest = [{k: v for k, v in r.items() if "gaze" not in k} for r in self._trace]
                self._trace = deque(rest, TRACE_FRAMES)

    def _state_text(self, query: str) -> str:
        """The state as JSON. If the page has seen every frame, this waits briefly for the next."""
        with self._changed:
            if query == f"seen={self.frames}":
                self._changed.wait(WAIT_SECONDS)
            steps, trace, frames = list(self._steps), list(self._trace), {"frames": self.frames}
        return json.dumps(self._state(steps[0], steps[-1], trace) | frames if steps else {})

    def _state(self, before: Tracked, now: Tracked, trace: list[dict[str, Any]]) -> dict[str, Any]:
        settings, recent = self._loop.settings, trace[-30:]
        pixels = min(now.aim.fit.input_pixels, self._loop.driver.config.pixels)
        seconds, samples = recent[-1]["time_s"] - recent[0]["time_s"], now.row["samples"]
        return {
            "run": self._run,
            "ended": self.ended,
            "picture": self._picture(before, now),
            "calibration": self._calibration.state(now.row),
            "settings": {
                "budget": settings.budget,
                "theta": settings.theta,
                "sigma": settings.sigma,
                "full_frame": settings.imaging,
            },
            "hint": now.aim.hint,
            "reduction": pixels / samples if samples else None,
            "rows": trace,
            "fps": (len(recent) - 1) / seconds if seconds else 0,
            "camera_fps": self._camera.fps,
            "lost": self.lost,
        }

    def _picture(self, before: Tracked, now: Tracked) -> dict[str, Any]:
        """A frame is drawn once, however many tabs ask for it."""
        if not (drawn := self._drawn) or drawn[0] is not now:
            assert before.step and now.step, "lost frames are not kept"
            panels = draw_panels(now.step, before.step.image, self._loop.driver.config)
            camera = None if now.step.image is None else now.scene.drawn(CAMERA_WIDTH)
            self._drawn = drawn = now, panels | {"row": now.row, "camera": camera}
        return drawn[1]
