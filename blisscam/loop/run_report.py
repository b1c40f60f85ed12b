"""report.html: what each stage of the sensor did over a run."""

from pathlib import Path
from typing import Any

import numpy as np

from blisscam.engines.timeline import Timeline
from blisscam.loop import Step
from blisscam.loop.panels import Scene, draw_panels
from blisscam.loop.results import fair_reduction
from blisscam.report.page import write_page
from blisscam.report.pictures import THUMBNAIL_WIDTH
from blisscam.tracking.thinned import Thinned
from golden.config import Config
from golden.timing import CLOCK_HZ

MOST_PICTURES = 96
MOST_ROWS = 4096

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
    """Takes every frame of a run and keeps a bounded number of them."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._pictures: Thinned[dict[str, Any]] = Thinned(MOST_PICTURES)
        self._rows: Thinned[dict[str, Any]] = Thinned(MOST_ROWS)
        self._previous: np.ndarray | None = None

    @property
    def rows(self) -> list[dict[str, Any]]:
        return self._rows.items

    def add(self, step: Step | None, row: dict[str, Any], scene: Scene) -> None:
        if self._rows.wants_next():
            self._rows.items.append(row)
        if step and self._pictures.wants_next():
            previous = step.image if self._previous is None else self._previous
            camera = scene.drawn(THUMBNAIL_WIDTH) if scene.is_cropped else None
            panels = draw_panels(step, previous, self._config)
            self._pictures.items.append(panels | {"row": row, "camera": camera})
        self._previous = step.image if step else None

    def write(self, path: Path, summary: dict[str, Any], timeline: Timeline | None) -> None:
        gaze = "Gaze, degrees" + ", not calibrated" * (not summary["calibrated"])
        tints = " The segmenter's sclera is blue, its iris yellow and its pupil red."
        write_page(
            path,
            "run.html",
            summary=summary,
            timeline=timeline and _drawn(timeline),
            reduction=fair_reduction(summary),
            with_camera=any(picture["camera"] for picture in self._pictures.items),
            pictures=self._pictures.items,
            rows=self.rows,
            size=self._config,
            charts=[(gaze, {"gaze_h_deg": "right", "gaze_v_deg": "up"}), *_CHARTS],
            note="Skipped pixels are blue." + tints * (summary["tracker"] == "vit"),
        )


def _drawn(timeline: Timeline) -> dict[str, Any]:
    """For each stage its spans in microseconds, frame by frame."""
    frames, scale = timeline.frames(), 1e6 / CLOCK_HZ
    origin = frames[0]["Exposure"][0]
    stages = {
        name: [[scale * (cycle - origin) for cycle in frame[name]] for frame in frames]
        for name in frames[0]
    }
    return {"stages": stages, "mhz": CLOCK_HZ // 10**6}
