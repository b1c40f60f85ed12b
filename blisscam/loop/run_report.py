"""Writes the files of a sparse-sampling run: its track, its summary and its report."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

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
    ("Samples and bytes a frame", {"samples": "samples", "bytes": "bytes"}),
    ("Events a frame", {"events": "events"}),
    (
        "Cycles a frame",
        {"cycles_capture": "capture", "cycles_npu": "NPU", "cycles_readout": "readout"},
    ),
]


class RunReport:
    """Passes a pipeline's frames to its ``recorder``, and writes the report at the end."""

    most_pictures = 96
    columns: Sequence[str] = (*FACE_COLUMNS, ANGLE_COLUMN, *GLINT_COLUMNS)

    def __init__(
        self,
        setup: Setup,
        pipeline: Pipeline,
        name: str,
        warnings: list[str],
        *,
        masks: bool,
        refit: bool = True,
        facts: Row | None = None,
    ) -> None:
        """With ``refit``, every frame's gaze is recomputed at the end from the final eye model.

        ``facts`` override entries of the summary.
        """
        self._pipeline, self._masks, self._config = pipeline, masks, pipeline.loop.driver.config
        self._hints: Counter[str] = Counter()
        self._previous: np.ndarray | None = None
        self._settings = pipeline.loop.applied
        self._changes: list[Row] = []
        self._refit, self._amended = refit, False
        ours: Row = {"input": name, "engine": setup.engine, "tracker": setup.tracking.tracker}
        ours |= {"settings": vars(setup.settings), "warnings": warnings}
        self.recorder = Recorder(setup.out, self, ours | (facts or {}))

    def add(self, tracked: Tracked) -> None:
        step, row, scene, (fit, hint) = tracked.step, tracked.row, tracked.scene, tracked.aim
        shot = Shot(b"", row)
        if step:
            previous = self._previous

            def panels() -> Row:
                cropped = step.image is not None and scene.is_cropped
                camera = scene.drawn(THUMBNAIL_WIDTH) if cropped else None
                return draw_panels(step, previous, self._config) | {"row": row, "camera": camera}

            masks = {".png": input_mask(step.detection, fit)} if self._masks else {}
            shot = Shot(step.coded, row, panels, masks)
        self.recorder.add(shot, fit.input_pixels)
        self._hints.update([hint] if hint else [])
        self._previous = step.image if step else None
        if (loop := self._pipeline.loop).applied != self._settings:
            changed = vars(loop.applied).items() - vars(self._settings).items()
            self._changes.append({"frame": row["frame"] + loop.driver.depth} | dict(changed))
            self._settings = loop.applied

    def summarise(self, recorder: Recorder) -> None:
        lens, gazes = self._pipeline.lens, self._pipeline.gazes.values()
        slips = self._pipeline.gazes[View.EYE].slips
        times = sorted(time for gaze in gazes for time in gaze.calibrated_at)
        late = any(gaze.calibrated_late for gaze in gazes)
        calibrated = {gaze.calibrated for gaze in gazes if gaze.model} == {True}
        recorder.summarise(
            lens.fit,
            calibrated=calibrated and (self._amended or not late),
            calibrated_at_s=times,
            changes=self._changes,
            slips=slip_facts(slips),
            view=View.FACE if lens.view is View.FACE else View.EYE,
            eye=lens.side and lens.side.name.lower(),
            hints=[
                f"In {count} of {recorder.frames} frames {hint}"
                for hint, count in self._hints.items()
                if count >= HINTED_SHARE * recorder.frames
            ]
            + slip_notes(slips)
            + _live_notes(times, late, self._amended, self._changes),
        )

    def conclude(self, recorder: Recorder) -> None:
        if self._refit and sum(gaze.improve() for gaze in self._pipeline.gazes.values()):
            recorder.amend(self._final_gaze)
            self._amended = True
        self.summarise(recorder)
        timeline = self._pipeline.loop.driver.engine.timeline() if recorder.complete else None
        gaze = "Gaze, degrees" + ", not calibrated" * (not recorder.summary["calibrated"])
        part = "Iris" if recorder.summary["view"] == View.FACE else "Pupil"
        charts = [
            (gaze, {"gaze_h_deg": "right", "gaze_v_deg": "up"}),
            (f"{part} centre, input pixels", {"pupil_x": "x", "pupil_y": "y"}),
            (f"{part} axes, input pixels", {"pupil_major": "major", "pupil_minor": "minor"}),
        ]
        recorder.write_report(
            "run.html",
            timeline=timeline and _drawn(timeline),
            reduction=fair_reduction(recorder.summary),
            with_camera=any(picture["camera"] for picture in recorder.pictured.items),
            size=self._config,
            charts=charts + _CHARTS,
        )

    def _final_gaze(self, row: Row) -> dict[str, float]:
        if not int(row["valid"]):
            return {}
        view, x, y = View.EYE, row["pupil_x"], row["pupil_y"]
        if row.get("eye_x_mm", "") != "":
            view, x, y = View.FACE, row["eye_x_mm"], row["eye_y_mm"]
        return self._pipeline.gazes[view].columns(complex(float(x), float(y)), float(row["time_s"]))


def _live_notes(
    calibrated_at: list[float], late: bool, amended: bool, changes: list[Row]
) -> list[str]:
    """What the user did in the live view."""
    notes = []
    if calibrated_at:
        notes.append("The gaze was calibrated at " + ", ".join(f"{t:.1f} s" for t in calibrated_at))
    if late and not amended:
        notes[0] += "; the frames before the first calibration have another origin"
    elif late:
        notes[0] += (
            "; the first calibration is applied to the frames before it too, which holds only if "
            "the camera and the head had not moved"
        )
    if changes:
        notes.append(
            f"The sensor's settings change from frame {changes[0]['frame']} on; "
            "summary.json lists them under `changes`"
        )
    return notes


def _drawn(timeline: Timeline) -> dict[str, Any]:
    """For each stage its spans in microseconds, frame by frame."""
    frames, scale = timeline.frames(), 1e6 / CLOCK_HZ
    origin = frames[0]["Exposure"][0]
    stages = {
        name: [[scale * (cycle - origin) for cycle in frame[name]] for frame in frames]
        for name in frames[0]
    }
    end = stages["Link"][-1][1]
    ticks = [t for t in MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, end) if t <= end]
    return {"stages": stages, "end": end, "ticks": ticks, "mhz": CLOCK_HZ // 10**6}
