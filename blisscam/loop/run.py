"""A clip through the closed loop, and into a folder of results."""

import math
import time
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from blisscam.loop import Loop, Step
from blisscam.loop.panels import Scene
from blisscam.loop.results import ANGLE_COLUMN, FACE_COLUMNS, ResultFiles, track_row
from blisscam.loop.run_report import RunReport
from blisscam.tracking.base import Detection, Tracker
from blisscam.tracking.gaze.calibration_file import Screen
from blisscam.tracking.gaze.follower import GazeFollower
from blisscam.video.clip import Frame
from blisscam.video.fit import Fit
from blisscam.video.lens import Aim, Lens, View
from blisscam.video.masks import input_mask
from blisscam.video.mount import Mount

Row = dict[str, Any]

LOST: Row = {"valid": 0, "samples": 0, "bytes": 0, "roi_source": "lost"}
HINTED_SHARE = 0.1
"""A hint is repeated at the end of a run if it applied to this share of the frames."""


@dataclass(frozen=True)
class Tracked:
    """What became of one frame of the input."""

    frame: Frame
    aim: Aim
    step: Step | None
    """None if the link lost it."""
    row: Row

    @property
    def scene(self) -> Scene:
        return Scene(self.frame.image, self.aim.fit)


@dataclass(frozen=True)
class Pipeline:
    """All that a picture passes through. Each view has a tracker and a gaze of its own."""

    lens: Lens
    loop: Loop
    trackers: dict[View, Tracker]
    gazes: dict[View, GazeFollower]
    screen: Screen | None = None
    """Of a calibration that was made on one."""

    def run(self, frames: Iterable[Frame]) -> Iterator[Tracked]:
        for index, (frame, aim, image) in enumerate(self._submitted(frames)):
            fit, row = aim.fit, {"frame": index, "time_s": round(frame.time, 6)}
            view = View.FACE if isinstance(fit, Mount) else View.EYE
            self.loop.tracker, self.loop.picture = self.trackers[view], fit.picture
            if step := self.loop.finish(image):
                searching = step.packet.roi.area == fit.config.pixels
                if not self.lens.believes(step.detection, fit, searching=searching):
                    step = replace(step, detection=Detection(None, 0, step.detection.segmentation))
                row |= self._columns(frame, fit, step, self.gazes[view])
            yield Tracked(frame, aim, step, row if step else row | LOST)

    @staticmethod
    def _columns(frame: Frame, fit: Fit, step: Step, gaze: GazeFollower) -> Row:
        found = step.detection
        pupil = found.pupil and fit.to_input(found.pupil)
        row = track_row(step, pupil)
        if pupil:
            row[ANGLE_COLUMN] = round(math.degrees(pupil.angle) % 180, 2)
        if isinstance(fit, Mount):
            row |= fit.columns()
            if pupil := found.pupil and fit.to_head(found.pupil):
                row |= {"eye_x_mm": round(pupil.x, 3), "eye_y_mm": round(pupil.y, 3)}
        return row | gaze.follow(frame.time, pupil, found.confidence)

    def _submitted(self, frames: Iterable[Frame]) -> Iterator[tuple[Frame, Aim, np.ndarray]]:
        """Runs as far ahead as the driver likes, so that a board's link does not wait for us."""
        in_flight: deque[tuple[Frame, Aim, np.ndarray]] = deque()
        for frame in frames:
            aim = self.lens.aim(frame.image)
            self.loop.driver.submit(image := aim.fit.to_sensor(frame.image))
            in_flight.append((frame, aim, image))
            if len(in_flight) == self.loop.driver.depth:
                yield in_flight.popleft()
        yield from in_flight


class RunFolder:
    """Takes a run's frames, in memory that does not grow with them.

    If the run fails or is interrupted, the frames so far still get their summary and report.
    """

    def __init__(self, out: Path, pipeline: Pipeline, facts: Row, *, masks: bool) -> None:
        self.summary: Row = {}
        self._pipeline, self._facts, self._masks = pipeline, facts, masks
        self._files = ResultFiles(out, (*FACE_COLUMNS, ANGLE_COLUMN), mode=False)
        self._report = RunReport(pipeline.loop.driver.config)
        self._hints: Counter[str] = Counter()
        self._start = time.perf_counter()

    def add(self, tracked: Tracked) -> None:
        step, (fit, hint) = tracked.step, tracked.aim
        if step and self._masks:
            self._files.add_picture("masks/{}.png", input_mask(step.detection, fit))
        self._files.add(step.coded if step else b"", tracked.row, fit.input_pixels)
        self._report.add(step, tracked.row, tracked.scene)
        self._hints.update([hint] if hint else [])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        files, lens, gazes = self._files, self._pipeline.lens, self._pipeline.gazes.values()
        facts = self._facts | {
            "seconds": time.perf_counter() - self._start,
            "complete": not failure,
            "calibrated": any(gaze.calibrated for gaze in gazes),
            "view": View.FACE if lens.view is View.FACE else View.EYE,
            "eye": lens.side and lens.side.name.lower(),
            "hints": [
                f"In {count} of {files.frames} frames {hint}"
                for hint, count in self._hints.items()
                if count >= HINTED_SHARE * files.frames
            ],
        }
        with files:
            if sum(gaze.improve() for gaze in gazes):
                files.amend(self._final_gaze)
                for row in self._report.rows:
                    row |= self._final_gaze(row)
            if files.frames:
                self.summary = files.summarise(lens.fit, **facts)
                timeline = None if failure else self._pipeline.loop.driver.engine.timeline()
                self._report.write(files.folder / "report.html", self.summary, timeline)

    def _final_gaze(self, row: Row) -> dict[str, float]:
        if not int(row["valid"]):
            return {}
        gazes = self._pipeline.gazes
        if row.get("eye_x_mm", "") != "":
            return gazes[View.FACE].angles(float(row["eye_x_mm"]), float(row["eye_y_mm"]))
        return gazes[View.EYE].angles(
            float(row["pupil_x"]), float(row["pupil_y"]), float(row["time_s"])
        )
