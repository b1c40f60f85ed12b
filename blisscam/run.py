"""A clip through the closed loop, into a folder of results."""

import time
from itertools import chain
from pathlib import Path
from typing import Any

from tqdm import tqdm

from blisscam import loop
from blisscam.driver import Driver
from blisscam.errors import BlisscamError
from blisscam.flows.tools import say
from blisscam.gaze.eye_model import EyeModel
from blisscam.gaze.follower import GazeFollower
from blisscam.report.run_report import RunReport
from blisscam.results import ResultFiles, set_aside, track_row
from blisscam.tracking.base import Tracker
from blisscam.tracking.masks import input_mask
from blisscam.video.clip import Clip, Frame
from blisscam.video.fit import Fit


def first_frame(clip: Clip, name: str) -> Frame:
    """Look at the first frame without using it up."""
    first = next(clip.frames, None)
    if first is None:
        raise BlisscamError("; ".join([f"{name} holds no frame that can be read", *clip.notes]))
    clip.frames = chain([first], clip.frames)
    return first


def run_clip(
    clip: Clip,
    fit: Fit,
    driver: Driver,
    tracker: Tracker,
    out: Path,
    *,
    calibration: EyeModel | None = None,
    masks: bool = False,
    facts: dict[str, Any],
) -> dict[str, Any]:
    """Returns the summary, which includes ``facts``. Memory does not grow with the clip.

    If the run fails or is interrupted, the frames so far still get their summary and report.
    """
    out.mkdir(parents=True, exist_ok=True)
    if kept := set_aside(out):
        say(f"The earlier results in {out} are now in {kept}.")
    report, gaze = RunReport(driver.config, driver.read("sigma")), GazeFollower(calibration)
    facts = facts | {"engine": driver.engine.name, "calibrated": gaze.calibrated, "complete": False}

    def final_gaze(row: dict[str, Any]) -> dict[str, float]:
        return (
            gaze.angles(float(row["pupil_x"]), float(row["pupil_y"])) if int(row["valid"]) else {}
        )

    with ResultFiles(out) as files:
        start = time.perf_counter()
        try:
            with tqdm(clip.frames, total=clip.length, unit="frame", disable=None) as frames:
                for index, frame in enumerate(frames):
                    step = loop.step(driver, tracker, fit.to_sensor(frame.image), fit.picture)
                    found = step.detection
                    pupil = found.pupil and fit.to_input(found.pupil)
                    row = track_row(index, frame.time, step, pupil)
                    row |= gaze.follow(frame.time, pupil, found.confidence)
                    if masks:
                        files.add_mask(input_mask(found, fit))
                    files.add(step.coded, row)
                    report.add(step, row)
            facts["complete"] = True
        finally:
            facts |= {"seconds": time.perf_counter() - start, "warnings": clip.notes}
            for note in clip.notes:
                say(f"Warning: {note}.")
            if gaze.improve():
                files.amend(final_gaze)
                for row in report.rows:
                    row |= final_gaze(row)
            if files.frames:
                summary = files.summarise(fit, **facts)
                report.write(out / "report.html", summary)
    return summary
