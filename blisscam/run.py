"""A clip through the closed loop, and into a folder of results."""

import time
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, Self

from blisscam.errors import BlisscamError
from blisscam.gaze.follower import GazeFollower
from blisscam.loop import Loop, Step
from blisscam.report.run_report import RunReport
from blisscam.results import ResultFiles, track_row
from blisscam.tracking.masks import input_mask
from blisscam.video.clip import Clip, Frame
from blisscam.video.fit import Fit

Row = dict[str, Any]

LOST: Row = {"valid": 0, "samples": 0, "bytes": 0, "roi_source": "lost"}


def first_frame(clip: Clip, name: str) -> Frame:
    """Look at the first frame without using it up."""
    first = next(clip.frames, None)
    if first is None:
        raise BlisscamError("; ".join([f"{name} holds no frame that can be read", *clip.notes]))
    clip.frames = chain([first], clip.frames)
    return first


@dataclass(frozen=True)
class Pipeline:
    """All that a picture passes through."""

    fit: Fit
    loop: Loop
    gaze: GazeFollower

    def run(self, frames: Iterable[Frame]) -> Iterator[tuple[Frame, Step | None, Row]]:
        """Each frame's step, or None if the link lost it, and its row of track.csv."""
        for index, (frame, image) in enumerate(self._submitted(frames)):
            row: Row = {"frame": index, "time_s": round(frame.time, 6)}
            if step := self.loop.finish(image):
                found = step.detection
                pupil = found.pupil and self.fit.to_input(found.pupil)
                row |= track_row(step, pupil) | self.gaze.follow(
                    frame.time, pupil, found.confidence
                )
            else:
                row |= LOST
            yield frame, step, row

    def _submitted(self, frames: Iterable[Frame]) -> Iterator[tuple[Frame, Any]]:
        """Runs as far ahead as the driver likes, so that a board's link does not wait for us."""
        in_flight: deque[tuple[Frame, Any]] = deque()
        for frame in frames:
            self.loop.driver.submit(image := self.fit.to_sensor(frame.image))
            in_flight.append((frame, image))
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
        self._files, self._report = ResultFiles(out), RunReport(pipeline.fit.config)
        self._start = time.perf_counter()

    def add(self, step: Step | None, row: Row) -> None:
        if step and self._masks:
            self._files.add_picture("masks/{}.png", input_mask(step.detection, self._pipeline.fit))
        self._files.add(step.coded if step else b"", row)
        self._report.add(step, row)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        files, gaze = self._files, self._pipeline.gaze
        facts = self._facts | {
            "seconds": time.perf_counter() - self._start,
            "complete": not failure,
        }

        def final_gaze(row: Row) -> dict[str, float]:
            return (
                gaze.angles(float(row["pupil_x"]), float(row["pupil_y"]))
                if int(row["valid"])
                else {}
            )

        with files:
            if gaze.improve():
                files.amend(final_gaze)
                for row in self._report.rows:
                    row |= final_gaze(row)
            if files.frames:
                self.summary = files.summarise(
                    self._pipeline.fit, **facts, calibrated=gaze.calibrated
                )
                self._report.write(files.folder / "report.html", self.summary)
