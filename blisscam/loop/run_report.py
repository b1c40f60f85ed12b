"""What the closed loop puts in its folder: the final gaze, and what each stage did."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from blisscam.engines.timeline import Timeline
from blisscam.loop.panels import draw_panels
from blisscam.loop.recorder import Recorder, Shot
from blisscam.loop.results import (
    ANGLE_COLUMN,
    FACE_COLUMNS,
    GLINT_COLUMNS,
    Row,
    fair_reduction,
    slip_facts,
    slip_notes,
)
from blisscam.loop.run import Pipeline, Tracked
from blisscam.loop.setup import Setup
from blisscam.report.pictures import THUMBNAIL_WIDTH
from blisscam.video.lens import View
from blisscam.video.masks import input_mask
from golden.timing import CLOCK_HZ

HINTED_SHARE = 0.1
"""A hint is repeated at the end of a run if it applied to this share of the frames."""

_CHARTS = [
    ("Pupil centre, input pixels", {"pupil_x": "x", "pupil_y": "y"}),
    ("Pupil axes, input pixels", {"pupil_major": "major", "pupil_minor": "minor"}),
    ("Samples and bytes a frame", {"samples": "samples", "bytes": "bytes"}),
    ("Events a frame", {"events": "events"}),
    (
        "Cycles a frame",
        {"cycles_capture": "capture", "cycles_npu": "NPU", "cycles_readout": "readout"},
    ),
]


class RunReport:
    """Takes the frames of a pipeline to its ``recorder``."""

    most_pictures = 96
    columns: Sequence[str] = (*FACE_COLUMNS, ANGLE_COLUMN, *GLINT_COLUMNS)

    def __init__(
        self, setup: Setup, pipeline: Pipeline, name: str, warnings: list[str], *, masks: bool
    ) -> None:
        self._pipeline, self._masks, self._config = pipeline, masks, pipeline.loop.driver.config
        self._hints: Counter[str] = Counter()
        self._previous: np.ndarray | None = None
        facts: Row = {"input": name, "engine": setup.engine, "tracker": setup.tracking.tracker}
        facts |= {"settings": vars(setup.settings), "warnings": warnings}
        self.recorder = Recorder(setup.out, self, facts)

    def add(self, tracked: Tracked) -> None:
        step, row, scene, (fit, hint) = tracked.step, tracked.row, tracked.scene, tracked.aim
        shot = Shot(b"", row)
        if step:
            previous = step.image if self._previous is None else self._previous

            def panels() -> Row:
                camera = scene.drawn(THUMBNAIL_WIDTH) if scene.is_cropped else None
                return draw_panels(step, previous, self._config) | {"row": row, "camera": camera}

            masks = {".png": input_mask(step.detection, fit)} if self._masks else {}
            shot = Shot(step.coded, row, panels, masks)
        self.recorder.add(shot, fit.input_pixels)
        self._hints.update([hint] if hint else [])
        self._previous = step.image if step else None

    def summarise(self, recorder: Recorder) -> None:
        lens, gazes = self._pipeline.lens, self._pipeline.gazes.values()
        slips = self._pipeline.gazes[View.EYE].slips
        recorder.summarise(
            lens.fit,
            calibrated=any(gaze.calibrated for gaze in gazes),
            slips=slip_facts(slips),
            view=View.FACE if lens.view is View.FACE else View.EYE,
            eye=lens.side and lens.side.name.lower(),
            hints=[
                f"In {count} of {recorder.frames} frames {hint}"
                for hint, count in self._hints.items()
                if count >= HINTED_SHARE * recorder.frames
            ]
            + slip_notes(slips),
        )

    def conclude(self, recorder: Recorder) -> None:
        if sum(gaze.improve() for gaze in self._pipeline.gazes.values()):
            recorder.amend(self._final_gaze)
        self.summarise(recorder)
        timeline = self._pipeline.loop.driver.engine.timeline() if recorder.complete else None
        gaze = "Gaze, degrees" + ", not calibrated" * (not recorder.summary["calibrated"])
        tints = " The segmenter's sclera is blue, its iris yellow and its pupil red."
        recorder.write_report(
            "run.html",
            timeline=timeline and _drawn(timeline),
            reduction=fair_reduction(recorder.summary),
            with_camera=any(picture["camera"] for picture in recorder.pictured.items),
            size=self._config,
            charts=[(gaze, {"gaze_h_deg": "right", "gaze_v_deg": "up"}), *_CHARTS],
            note="Skipped pixels are blue." + tints * (recorder.summary["tracker"] == "vit"),
        )

    def _final_gaze(self, row: Row) -> dict[str, float]:
        if not int(row["valid"]):
            return {}
        view, x, y = View.EYE, row["pupil_x"], row["pupil_y"]
        if row.get("eye_x_mm", "") != "":
            view, x, y = View.FACE, row["eye_x_mm"], row["eye_y_mm"]
        return self._pipeline.gazes[view].columns(complex(float(x), float(y)), float(row["time_s"]))


def _drawn(timeline: Timeline) -> dict[str, Any]:
    """For each stage its spans in microseconds, frame by frame."""
    frames, scale = timeline.frames(), 1e6 / CLOCK_HZ
    origin = frames[0]["Exposure"][0]
    stages = {
        name: [[scale * (cycle - origin) for cycle in frame[name]] for frame in frames]
        for name in frames[0]
    }
    return {"stages": stages, "mhz": CLOCK_HZ // 10**6}
