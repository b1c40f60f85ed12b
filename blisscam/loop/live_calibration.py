"""The live view's gaze calibration. Every browser tab shows it, but only one tab controls it."""

import threading
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from enum import StrEnum
from itertools import chain, count
from pathlib import Path
from typing import Any

from blisscam.errors import BlisscamError, say
from blisscam.loop.live_server import Conflict
from blisscam.loop.results import Row
from blisscam.loop.run import Pipeline
from blisscam.tracking.gaze.calibration import Calibration
from blisscam.tracking.gaze.calibration_file import Screen, save_calibration
from blisscam.tracking.gaze.dots import LEAST_FRAMES, Dots
from blisscam.tracking.gaze.targets import Angles, angles_to, place_at
from blisscam.video.lens import View

NO_EYE_SECONDS = 3.0
"""After this long with no pupil, the attempt fails if no dot has been measured yet.

Otherwise the page only warns, because an eyelid may hide the pupil for a whole row of dots.
"""
NO_PAGE_SECONDS = 5.0
"""The time that a tab has to confirm that it has drawn a dot."""


class Phase(StrEnum):
    """An attempt goes through DOTS and FITTING, and ends in one of the last three."""

    IDLE = "idle"
    DOTS = "dots"
    FITTING = "fitting"
    CALIBRATED = "calibrated"
    REFUSED = "refused"
    CANCELLED = "cancelled"


@dataclass
class _Attempt:
    owner: str | None
    """The tab that draws the dots. With None, each dot is assumed to be drawn at once."""
    dots: Dots
    shown: int = 0
    """The number of the last dot that the owner has drawn."""
    waiting_since: float | None = None
    fit: Future[Calibration] | None = None


class LiveCalibration:
    """Shows a sequence of dots, collects the pupil at each, and fits a calibration.

    Call `add` and `finish` from the thread that processes the frames. Any thread may call the rest.
    All times are frame times. Only an attempt that ends as CALIBRATED changes the gaze.
    """

    def __init__(self, pipeline: Pipeline, path: Path) -> None:
        self._pipeline, self._path, self._screen = pipeline, path, pipeline.screen
        self._lock, self._fitter = threading.RLock(), ThreadPoolExecutor(1)
        self._attempt: _Attempt | None = None
        self._phase, self._message = Phase.IDLE, ""
        self._made: dict[View, str] = {}
        self._last_seen: float | None = None
        self._frames_unseen, self._no_eye = 0, False

    @property
    def busy(self) -> bool:
        return self._attempt is not None

    @property
    def target(self) -> Angles | None:
        """The direction of the dot that is on the screen."""
        with self._lock:
            dots = self._attempt and self._attempt.dots
            return angles_to(dots.place, dots.screen) if dots and dots.place else None

    def begin(self, screen: Screen, tab: str | None = None) -> None:
        with self._lock:
            self._owned(tab)
            self._attempt, self._phase, self._message = _Attempt(tab, Dots(screen)), Phase.DOTS, ""

    def shown(self, dot: int, tab: str | None) -> None:
        """The tab confirms that it drew ``dot``. Frames count for a dot only after that."""
        with self._lock:
            if (attempt := self._owned(tab)) and dot == attempt.dots.number:
                attempt.shown, attempt.waiting_since = dot, None

    def cancel(self, tab: str | None = None) -> None:
        with self._lock:
            if self._owned(tab):
                self._end(Phase.CANCELLED, "The calibration was cancelled.")

    def state(self, row: Row) -> dict[str, Any]:
        """For the page. ``looking`` is where ``row``'s gaze meets the screen."""
        with self._lock:
            view, attempt = self._view, self._attempt
            in_use = self._pipeline.gazes[view].calibrated
            screen = self._screen if in_use else None
            looking = None
            if screen and "gaze_h_deg" in row:
                looking = place_at(row["gaze_h_deg"], row["gaze_v_deg"], screen)
            return {
                "phase": self._phase,
                "busy": self.busy,
                "message": self._message,
                "owner": attempt and attempt.owner,
                "target": attempt and attempt.dots.place,
                "dot": attempt and attempt.dots.number,
                "dots": attempt and attempt.dots.count,
                "shown": attempt and attempt.shown,
                "no_eye": self._no_eye,
                "in_use": self._made.get(view, "the file of --calibration") if in_use else None,
                "has_screen": bool(screen),
                "looking": looking,
            }

    def add(self, row: Row) -> bool:
        """Takes a frame's row. Returns True if a new calibration applies from the next frame."""
        with self._lock:
            self._frames_unseen += 1
            if "pupil_x" in row or self._last_seen is None:
                self._last_seen, self._frames_unseen = row["time_s"], 0
            seconds = row["time_s"] - self._last_seen
            self._no_eye = seconds > NO_EYE_SECONDS and self._frames_unseen >= LEAST_FRAMES
            if not (attempt := self._attempt):
                return False
            if attempt.fit:
                return attempt.fit.done() and self.finish()
            try:
                self._follow_dot(attempt, row)
            except BlisscamError as error:
                self._end(Phase.REFUSED, f"Not calibrated: {error}.")
            return False

    def finish(self) -> bool:
        """Waits for a fit that is in progress. Returns True if its calibration is now in use."""
        with self._lock:
            if not (self._attempt and self._attempt.fit):
                return False
            try:
                self._use(self._attempt.fit.result(), self._attempt.dots.screen)
            except BlisscamError as error:
                self._end(Phase.REFUSED, f"Not calibrated: {error}.")
            return self._phase is Phase.CALIBRATED

    @property
    def _view(self) -> View:
        return View.FACE if self._pipeline.lens.view is View.FACE else View.EYE

    def _owned(self, tab: str | None) -> _Attempt | None:
        if self._attempt and self._attempt.owner != tab:
            raise Conflict("another tab is calibrating; wait for it, or press Esc there")
        return self._attempt

    def _follow_dot(self, attempt: _Attempt, row: Row) -> None:
        dots, side = attempt.dots, self._pipeline.lens.side
        if self._no_eye and not dots.held:
            raise BlisscamError("no eye is in view; aim the camera until the page outlines one")
        if attempt.owner is None or attempt.shown == dots.number:
            dots.add(row, side.name.lower() if side and self._view is View.FACE else None)
            if not dots.place:  # The fit is slow, so it runs on a thread and no frame is missed.
                attempt.fit = self._fitter.submit(dots.fit, self._pipeline.gazes[View.EYE].camera)
                self._phase = Phase.FITTING
        elif attempt.waiting_since is None:
            attempt.waiting_since = row["time_s"]
        elif row["time_s"] - attempt.waiting_since > NO_PAGE_SECONDS:
            self._end(Phase.CANCELLED, "The calibration was cancelled, as its tab has gone.")

    def _use(self, made: Calibration, screen: Screen) -> None:
        gazes, view = self._pipeline.gazes, self._view
        if bool(made.model.on_face) != (view is View.FACE):
            raise BlisscamError("the view changed from a close-up to a face; try again")
        gazes[view].use(made.model)
        self._screen = screen
        numbered = (self._path.with_stem(f"{self._path.stem}-{n}") for n in count(2))
        try:
            path = next(path for path in chain([self._path], numbered) if not path.exists())
            save_calibration(path, made.model, gazes[View.EYE].camera.size, screen)
        except (OSError, BlisscamError) as error:
            name, saved = "one that is not saved", f", but not saved: {error}."
        else:
            name, saved = str(path), f". Next time, give --calibration {path}"
        self._made[view] = f"{name}, from {made.summary()}"
        self._end(Phase.CALIBRATED, f"Calibrated on {made.summary()}{saved}")

    def _end(self, phase: Phase, message: str) -> None:
        if phase is not Phase.CALIBRATED and self._pipeline.gazes[self._view].calibrated:
            message += " The calibration before it stays in use."
        self._attempt, self._phase, self._message = None, phase, message
        say(message)
