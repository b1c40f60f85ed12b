"""Takes a clip through the closed loop, and gives a row of results for each frame."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from blisscam.loop import Loop, Step, corners
from blisscam.loop.panels import Scene
from blisscam.loop.results import ANGLE_COLUMN, DAMAGED, LOST, Row, pupil_columns
from blisscam.tracking.base import Detection, Tracker
from blisscam.tracking.ellipse import Ellipse
from blisscam.tracking.gaze.calibration_file import Screen
from blisscam.tracking.gaze.fixations import UNSEEN
from blisscam.tracking.gaze.follower import GazeFollower
from blisscam.video.clip import Frame
from blisscam.video.fit import Fit
from blisscam.video.lens import Aim, Lens, View
from blisscam.video.mount import Mount


@dataclass(frozen=True)
class Tracked:
    """The results for one frame of the input."""

    frame: Frame
    aim: Aim
    step: Step | None
    """None if the link lost the frame, or the input frame is damaged."""
    row: Row

    @property
    def scene(self) -> Scene:
        return Scene(self.frame.image, self.aim.fit)


@dataclass(frozen=True)
class Pipeline:
    """The stages that a picture passes through. Each view has its own tracker and gaze follower."""

    lens: Lens
    loop: Loop
    trackers: Callable[[View], Tracker]
    gazes: dict[View, GazeFollower]
    screen: Screen | None = None
    """The screen on which the calibration was made, if there was one."""

    def run(self, frames: Iterable[Frame], first: int = 0) -> Iterator[Tracked]:
        """``first`` is the number of the first of these frames in the input."""
        for index, (frame, aim, image) in enumerate(self._submitted(frames), first):
            fit, row = aim.fit, {"frame": index, "time_s": round(frame.time, 6)}
            if frame.damaged:
                yield Tracked(frame, aim, None, row | DAMAGED)
                continue
            view = View.FACE if isinstance(fit, Mount) else View.EYE
            self.loop.tracker, self.loop.picture = self.trackers(view), fit.picture
            if step := self.loop.finish(image):
                searching = step.packet.roi.area == fit.config.pixels
                if not self.lens.accepts(step.detection, fit, searching=searching):
                    step = replace(step, detection=Detection(None, 0, step.detection.segmentation))
                row |= self.columns(frame, fit, step, self.gazes[view])
            yield Tracked(frame, aim, step, row if step else row | LOST)

    @staticmethod
    def columns(frame: Frame, fit: Fit, step: Step, gaze: GazeFollower) -> Row:
        """The pupil is in the input's pixels, the ROI in the sensor's."""
        packet, found = step.packet, step.detection
        pupil = found.pupil and fit.to_input(found.pupil)
        row: Row = {
            "valid": int(pupil is not None),
            "confidence": round(found.confidence, 3),
            "samples": len(packet.values),
            "bytes": len(step.coded),
            "events": packet.events,
            "theta": packet.theta,
            "roi_source": packet.source.name.lower(),
        }
        row |= pupil_columns(pupil) if pupil else {}
        row |= corners("roi", packet.roi) | step.cycles
        if pupil:
            row[ANGLE_COLUMN] = round(math.degrees(pupil.angle) % 180, 2)
        glint = UNSEEN
        if pupil and found.glint:
            spot = fit.to_input(Ellipse(*found.glint, 1, 1, 0))
            glint = complex(spot.x, spot.y)
            row |= {"glint_x": round(spot.x, 3), "glint_y": round(spot.y, 3)}
        if isinstance(fit, Mount):
            row |= fit.columns()
            if pupil := found.pupil and fit.to_head(found.pupil):
                row |= {"eye_x_mm": round(pupil.x, 3), "eye_y_mm": round(pupil.y, 3)}
        return row | gaze.follow(round(frame.time, 6), pupil, found.confidence, glint)

    def _submitted(self, frames: Iterable[Frame]) -> Iterator[tuple[Frame, Aim, np.ndarray]]:
        """Submits up to ``driver.depth`` frames ahead, so that a board's link is kept busy."""
        in_flight: deque[tuple[Frame, Aim, np.ndarray]] = deque()
        for frame in frames:
            aim, image = Aim(self.lens.fit, None), frame.image
            if not frame.damaged:
                aim = self.lens.aim(image)
                self.loop.driver.submit(image := aim.fit.to_sensor(image))
            in_flight.append((frame, aim, image))
            if len(in_flight) == self.loop.driver.depth:
                yield in_flight.popleft()
        yield from in_flight
