"""The files of a run: their names and their columns."""

import json
from pathlib import Path
from typing import Any

from blisscam.errors import BlisscamError
from blisscam.files import read_whole
from blisscam.tracking.ellipse import Ellipse

Row = dict[str, Any]

FORMAT_VERSION = 1
"""Of track.csv and summary.json."""

OUTPUTS = ("stream.bin", "track.csv", "summary.json", "report.html", "masks", "camera.mkv")
MODE_OUTPUTS = ("events.raw", "pictures")
CYCLES = ("cycles_capture", "cycles_npu", "cycles_rate", "cycles_readout")
COLUMNS = (
    *("frame", "time_s", "valid", "pupil_x", "pupil_y", "pupil_major", "pupil_minor"),
    *("samples", "bytes", "gaze_h_deg", "gaze_v_deg", "confidence", "blink"),
    *("events", "theta", "roi_source"),
    *("roi_x0", "roi_y0", "roi_x1", "roi_y1", *CYCLES),
)
FACE_COLUMNS = ("eye_x_mm", "eye_y_mm", "crop_x", "crop_y", "crop_width", "crop_angle_deg")
ANGLE_COLUMN = "pupil_angle_deg"
LOST: Row = {"valid": 0, "samples": 0, "bytes": 0, "roi_source": "lost"}


def in_the_way(folder: Path, *, mode: bool) -> list[Path]:
    """An earlier run's files, and any others that a run in this folder would write over."""
    names = OUTPUTS + MODE_OUTPUTS * (mode or (folder / "stream.bin").exists())
    return [folder / name for name in names if (folder / name).exists()]


def read_summary(folder: Path) -> dict[str, Any]:
    try:
        summary = json.loads(read_whole(folder / "summary.json"))
        version = summary["format_version"]
    except (OSError, ValueError, KeyError, TypeError):
        raise BlisscamError(
            f"{folder} is not the folder of a run; make one with `blisscam run`"
        ) from None
    if version != FORMAT_VERSION:
        raise BlisscamError(f"{folder} has format version {version}; upgrade blisscam")
    return dict(summary)


def fair_reduction(summary: dict[str, Any]) -> float | None:
    """The smaller of the two, since bars and enlarged pixels are no saving."""
    figures = summary["pixel_reduction"], summary["input_reduction"]
    return min(filter(None, figures), default=None)


def pupil_columns(pupil: Ellipse) -> Row:
    return {f"pupil_{name}": round(vars(pupil)[name], 3) for name in ("x", "y", "major", "minor")}
