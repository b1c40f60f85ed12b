"""The live view: one page on this computer, which asks for the newest step."""

import json
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import replace
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, Self

from blisscam.errors import BlisscamError
from blisscam.loop.live_calibration import LiveCalibration
from blisscam.loop.panels import draw_panels
from blisscam.loop.run import Tracked
from blisscam.report.page import render_page
from blisscam.video.camera import Newest
from golden.config import Config

TRACE_FRAMES = 300
CAMERA_WIDTH = 480
_TRACED = ("time_s", "gaze_h_deg", "gaze_v_deg", "latency_ms")


class LiveView:
    """Pictures are drawn only when a browser asks, so an unwatched run pays nothing for them."""

    def __init__(
        self, camera: Newest, config: Config, calibration: LiveCalibration, port: int, **facts: Any
    ) -> None:
        self._camera, self._config, self._calibration = camera, config, calibration
        self._page = render_page("live.html", size=config, with_camera=True, **facts).encode()
        self._lock = threading.Lock()
        self._steps: deque[Tracked] = deque(maxlen=2)
        self._trace: deque[dict[str, Any]] = deque(maxlen=TRACE_FRAMES)
        self.frames = self.lost = 0
        view = self

        class Handler(BaseHTTPRequestHandler):
            def is_local(self) -> bool:
                """Any other name is a web page that has pointed its address at this computer."""
                return self.headers.get("Host", "").split(":")[0] in ("127.0.0.1", "localhost")

            def do_POST(self) -> None:
                # A browser names the page that asks, and only our own may start a calibration.
                own = f"http://{self.headers.get('Host')}"
                if not self.is_local() or self.headers.get("Origin", own) != own:
                    return self.send_error(HTTPStatus.FORBIDDEN)
                if self.path != "/calibration":
                    return self.send_error(HTTPStatus.NOT_FOUND)
                try:
                    length = min(max(int(self.headers.get("Content-Length", 0)), 0), 1000)
                    view._calibrate(json.loads(self.rfile.read(length))["screen"])
                except (ValueError, KeyError, TypeError, OverflowError):
                    return self.send_error(HTTPStatus.BAD_REQUEST)
                self.send_response(HTTPStatus.NO_CONTENT)
                self.end_headers()

            def do_GET(self) -> None:
                if not self.is_local():
                    return self.send_error(HTTPStatus.FORBIDDEN)
                if self.path not in ("/", "/state"):
                    return self.send_error(HTTPStatus.NOT_FOUND)
                page = self.path == "/"
                body = view._page if page else json.dumps(view._state()).encode()
                self.send_response(HTTPStatus.OK)
                self.send_header("Content-Type", "text/html" if page else "application/json")
                self.send_header("Cache-Control", "no-store")
                self.end_headers()
                with suppress(ConnectionError):  # The tab has been closed.
                    self.wfile.write(body)

            def log_message(self, *_: Any) -> None:
                pass

        try:
            self._server = ThreadingHTTPServer(("127.0.0.1", port), Handler)
        except OSError as error:
            raise BlisscamError(
                f"port {port} cannot be used ({error.strerror}); give another --view-port"
            ) from None
        self.url = f"http://127.0.0.1:{self._server.server_port}/"

    def __enter__(self) -> Self:
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.shutdown()
        self._server.server_close()

    def add(self, tracked: Tracked) -> None:
        latency = 1000 * (time.monotonic() - self._camera.start - tracked.frame.time)
        row = tracked.row | {"latency_ms": round(latency, 1)}
        with self._lock:
            self.frames, self.lost = self.frames + 1, self.lost + (tracked.step is None)
            if tracked.step:
                self._steps.append(replace(tracked, row=row))
                self._trace.append({name: row[name] for name in _TRACED if name in row})

    def _calibrate(self, screen: Any) -> None:
        if screen is None:
            return self._calibration.cancel()
        width, height = map(float, screen)
        if not (0 < width < 100 and 0 < height < 100):
            raise ValueError
        self._calibration.begin((width, height))

    def _state(self) -> dict[str, Any]:
        with self._lock:
            steps, trace = list(self._steps), list(self._trace)
        if not steps:
            return {}
        before, now, recent = steps[0], steps[-1], trace[-30:]
        assert before.step and now.step, "lost frames are not kept"
        panels = draw_panels(now.step, before.step.image, self._config)
        pixels, samples = min(now.aim.fit.input_pixels, self._config.pixels), now.row["samples"]
        seconds = recent[-1]["time_s"] - recent[0]["time_s"]
        return {
            "picture": panels | {"row": now.row, "camera": now.scene.drawn(CAMERA_WIDTH)},
            "calibration": self._calibration.state(now.row),
            "hint": now.aim.hint,
            "reduction": pixels / samples if samples else None,
            "rows": trace,
            "fps": (len(recent) - 1) / seconds if seconds else 0,
            "camera_fps": self._camera.fps,
            "lost": self.lost,
        }
