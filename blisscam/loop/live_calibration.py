"""Nine targets on the live view, one after another, and the calibration that comes of them."""

import math
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from blisscam.errors import BlisscamError, say
from blisscam.loop.results import Row
from blisscam.loop.run import Pipeline
from blisscam.tracking.gaze.calibration import calibrated
from blisscam.tracking.gaze.calibration_file import Screen, save_calibration
from blisscam.tracking.gaze.fixations import Observation
from blisscam.tracking.gaze.targets import angles_to, place_at
from blisscam.tracking.gaze.track import observation
from blisscam.video.lens import View

PLACES = [(0.0, 0.0)] + [(0.8 * x, 0.8 * y) for y in (1, 0, -1) for x in (-1, 0, 1) if x or y]
"""On the screen, from -1 to 1: right, and up."""
SETTLE_SECONDS, HOLD_SECONDS = 0.7, 0.8
LEAST_FRAMES = 3
STEADY = 0.12
"""Half of a fixation's frames lie within this share of the pupil's diameter: some 3 degrees."""
STEADY_MM = 0.6


class LiveCalibration:
    """`begin` and `cancel` may come from any thread. The work is done in `add`, with the frames."""

    def __init__(self, pipeline: Pipeline, path: Path) -> None:
        self._pipeline, self._path = pipeline, path
        self._screen = pipeline.screen
        self._asked: list[Screen | None] = []
        self._planned: Screen = (1, 1)
        self._left: list[tuple[float, float]] = []
        self._tried: set[tuple[float, float]] = set()
        self._held: dict[tuple[float, float], Observation] = {}
        self._rows: list[Row] = []
        self._shown, self._fitting, self._message = math.inf, False, ""

    def begin(self, screen: Screen) -> None:
        self._asked.append(screen)

    def cancel(self) -> None:
        self._asked.append(None)

    def state(self, row: Row) -> dict[str, Any]:
        """For the page: the target to show, or where ``row``'s gaze meets the screen."""
        looking = None
        if self._screen and "gaze_h_deg" in row:
            looking = place_at(row["gaze_h_deg"], row["gaze_v_deg"], self._screen)
        return {
            "target": next(iter(self._left), None),
            "busy": bool(self._asked or self._left or self._fitting),
            "message": self._message,
            "has_screen": bool(self._screen),
            "looking": looking,
        }

    def add(self, row: Row) -> None:
        now = row["time_s"]
        while self._asked:
            screen = self._asked[0]
            self._left, self._planned = list(PLACES) if screen else [], screen or self._planned
            self._tried, self._held, self._rows = set(), {}, []
            self._shown, self._message = now + SETTLE_SECONDS, ""  # The page has to change first.
            del self._asked[0]
        if not self._left or now < self._shown + SETTLE_SECONDS:
            return
        self._rows.append(row)
        if now >= self._shown + SETTLE_SECONDS + HOLD_SECONDS and len(self._rows) >= LEAST_FRAMES:
            self._fitting = len(self._left) == 1
            self._next_target()
            self._shown = now
            if not self._left:
                self._message = self._finish()
                say(self._message)
            self._fitting = False

    def _next_target(self) -> None:
        """A target with no steady pupil comes once more, at the end."""
        place, rows, self._rows = self._left[0], self._rows, []
        on_face = self._pipeline.lens.view is View.FACE
        seen = [one for row in rows if (one := observation(row, on_face))]
        steady = 2 * len(seen) > len(rows)
        if steady:
            held = Observation.median(seen)
            spread = np.median([abs(one.place - held.place) for one in seen])
            steady = spread < (STEADY_MM if on_face else STEADY * held.diameter)
        if steady:
            self._held[place] = held
        self._left = self._left[1:] + [place] * (not steady and place not in self._tried)
        self._tried.add(place)

    def _finish(self) -> str:
        lens = self._pipeline.lens
        view = View.FACE if lens.view is View.FACE else View.EYE
        side = lens.side.name.lower() if lens.side and view is View.FACE else None
        targets = np.reshape([angles_to(place, self._planned) for place in self._held], (-1, 2))
        camera = self._pipeline.gazes[View.EYE].camera
        try:
            made = calibrated(targets, list(self._held.values()), camera, side)
        except BlisscamError as error:
            return f"Not calibrated: {error}."
        self._pipeline.gazes[view].use(made.model)
        self._screen = self._planned
        names = (self._path.with_stem(f"{self._path.stem}-{n}") for n in count(2))
        path = (
            next(name for name in names if not name.exists()) if self._path.exists() else self._path
        )
        try:
            save_calibration(path, made.model, camera.size, self._screen)
        except (OSError, BlisscamError) as error:
            return f"Calibrated on {made.summary()}, but not saved: {error}."
        return f"Calibrated on {made.summary()}. Next time, give --calibration {path}"
