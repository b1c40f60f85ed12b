"""The files of a run: their names and their columns."""

import csv
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any

from blisscam.errors import BlisscamError, say
from blisscam.files import check_version, read_json, replacing
from blisscam.tracking.ellipse import Ellipse
from blisscam.tracking.gaze.slip import Slip

Row = dict[str, Any]

FORMAT_VERSION = 1
"""The version of both track.csv and summary.json."""

WAVES = "waves.vcd"
OUTPUTS = ("stream.bin", "track.csv", "summary.json", "report.html", "masks", "camera.mkv", WAVES)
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
GLINT_COLUMNS = ("glint_x", "glint_y")
LOST: Row = {"valid": 0, "samples": 0, "bytes": 0, "roi_source": "lost"}
DAMAGED = LOST | {"roi_source": "damaged"}
"""The row for a damaged input frame, which the sensor was never shown."""


def in_the_way(folder: Path, *, mode: bool) -> list[Path]:
    """An earlier run's files, and any others that a run in this folder would write over."""
    names = OUTPUTS + MODE_OUTPUTS * (mode or (folder / "stream.bin").exists())
    return [folder / name for name in names if (folder / name).exists()]


def set_aside(folder: Path, *, mode: bool) -> None:
    """Moves the files that a run would overwrite into a new subfolder, earlier-N."""
    if earlier := in_the_way(folder, mode=mode):
        kept = next(path for n in count(1) if not (path := folder / f"earlier-{n}").exists())
        kept.mkdir()
        for path in earlier:
            path.rename(kept / path.name)
        say(f"The earlier results in {folder} are now in {kept}.")


def amend_track(source: Path, out: Path, changes: Callable[[Row], Row]) -> None:
    """Writes a track.csv again, with ``changes`` to each row."""
    with (
        replacing(out) as draft,
        source.open(newline="") as old,
        draft.open("w", newline="") as new,
    ):
        rows = csv.DictReader(old)
        names = dict.fromkeys([*(rows.fieldnames or ()), "gaze_h_deg", "gaze_v_deg"])
        writer = csv.DictWriter(new, names, lineterminator="\n")
        writer.writeheader()
        writer.writerows(row | changes(row) for row in rows)


def read_summary(folder: Path) -> dict[str, Any]:
    try:
        summary = read_json(folder / "summary.json")
        check_version(folder, summary["format_version"], FORMAT_VERSION)
    except (OSError, ValueError, KeyError, TypeError):
        raise BlisscamError(
            f"{folder} is not the folder of a run, as its summary.json is missing or damaged; "
            "make one with `blisscam run`"
        ) from None
    if summary.get("complete") is False:
        say(f"Warning: the run in {folder} stopped early, so only its frames until then are used.")
    return dict(summary)


def face_side(summary: dict[str, Any]) -> str | None:
    """Which eye of a face the run followed; None for a close-up."""
    return summary["eye"] if summary.get("view") == "face" else None


def slip_facts(slips: list[Slip]) -> list[Row]:
    return [{"time_s": round(slip.time_s, 3), "mm": slip.mm} for slip in slips]


def slip_notes(slips: list[Slip]) -> list[str]:
    times = ", ".join(f"{slip.time_s:.1f} s" for slip in slips)
    note = f"The headset seems to have slipped at {times}, and the gaze allows for it"
    return [f"{note}; if it did not, give --no-slip-filter"] * bool(slips)


def fair_reduction(summary: dict[str, Any]) -> float | None:
    """The smaller of the two reductions, since skipping black bars or enlarged pixels saves
    nothing."""
    figures = summary["pixel_reduction"], summary["input_reduction"]
    return min(filter(None, figures), default=None)


def pupil_columns(pupil: Ellipse) -> Row:
    return {f"pupil_{name}": round(vars(pupil)[name], 3) for name in ("x", "y", "major", "minor")}
