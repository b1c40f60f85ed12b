"""The files of a run. Each frame reaches the disk as it is done, so a killed run leaves them."""

import csv
import json
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from itertools import count
from pathlib import Path
from typing import Any, Self

import cv2
import numpy as np

from blisscam.errors import BlisscamError, say
from blisscam.files import Appender, read_whole, replacing
from blisscam.loop import Step
from blisscam.tracking.ellipse import Ellipse
from blisscam.video.fit import Fit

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


def in_the_way(folder: Path, *, mode: bool) -> list[Path]:
    """An earlier run's files, and any others that a run in this folder would write over."""
    names = OUTPUTS + MODE_OUTPUTS * (mode or (folder / "stream.bin").exists())
    return [folder / name for name in names if (folder / name).exists()]


def set_aside(folder: Path, *, mode: bool) -> Path | None:
    """Move what is in the way into a new subfolder, and return that."""
    earlier = in_the_way(folder, mode=mode)
    if not earlier:
        return None
    kept = next(path for n in count(1) if not (path := folder / f"earlier-{n}").exists())
    kept.mkdir()
    for path in earlier:
        path.rename(kept / path.name)
    return kept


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


def track_row(step: Step, pupil: Ellipse | None) -> dict[str, Any]:
    """``pupil`` is in the input's pixels, the ROI in the sensor's."""
    packet = step.packet
    row: dict[str, Any] = {
        "valid": int(pupil is not None),
        "confidence": round(step.detection.confidence, 3),
        "samples": len(packet.values),
        "bytes": len(step.coded),
        "events": packet.events,
        "theta": packet.theta,
        "roi_source": packet.source.name.lower(),
    }
    if pupil is not None:
        seen = vars(pupil)
        row |= {f"pupil_{name}": round(seen[name], 3) for name in ("x", "y", "major", "minor")}
    return row | {f"roi_{k}": v for k, v in packet.roi._asdict().items()} | step.cycles


class ResultFiles:
    """Writes stream.bin and track.csv, and keeps the totals for summary.json."""

    def __init__(self, folder: Path, more_columns: Sequence[str], *, mode: bool) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        if kept := set_aside(folder, mode=mode):
            say(f"The earlier results in {folder} are now in {kept}.")
        self.folder = folder
        self.frames = 0
        self._totals: Counter[str] = Counter()
        self._worst_npu: int | None = None
        with ExitStack() as files:
            self._stream = files.enter_context(closing(Appender(folder / "stream.bin")))
            self._track = files.enter_context(closing(Appender(folder / "track.csv")))
            self._files = files.pop_all()
        self._rows = csv.DictWriter(self._track, [*COLUMNS, *more_columns], lineterminator="\n")
        self._rows.writeheader()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._files.close()

    def add(self, coded: bytes, row: dict[str, Any], input_pixels: float) -> None:
        """``input_pixels`` are those of the input that the sensor was shown."""
        self._stream.write(coded)
        self._rows.writerow(row)
        self.frames += 1
        self._totals.update({name: row[name] for name in ("valid", "samples", "bytes")})
        self._totals["lost"] += not coded
        if coded and input_pixels:
            self._totals.update(shown=round(input_pixels), samples_of_shown=row["samples"])
        if "cycles_npu" in row:
            self._worst_npu = max(self._worst_npu or 0, row["cycles_npu"])

    def add_picture(self, name: str, picture: np.ndarray) -> None:
        """Of the frame about to be added, whose number takes the place of {} in ``name``."""
        with replacing(self.folder / name.format(self.frames)) as draft:
            if draft.suffix == ".npy":
                np.save(draft, picture)
            else:
                coded = cv2.imencode(
                    draft.suffix, picture[..., ::-1] if picture.ndim == 3 else picture
                )
                draft.write_bytes(coded[1].tobytes())

    def amend(self, changes: Callable[[dict[str, Any]], dict[str, Any]]) -> None:
        """Close track.csv and write it again, with ``changes`` to each row."""
        self._track.close()
        path = self.folder / "track.csv"
        with (
            replacing(path) as draft,
            path.open(newline="") as old,
            draft.open("w", newline="") as new,
        ):
            writer = csv.DictWriter(new, self._rows.fieldnames, lineterminator="\n")
            writer.writeheader()
            writer.writerows(row | changes(row) for row in csv.DictReader(old))

    def summarise(self, fit: Fit, **facts: Any) -> dict[str, Any]:
        """Write summary.json, with ``facts`` in it, and return its content."""
        samples, lost = self._totals["samples"], self._totals["lost"]
        shown, of_shown = self._totals["shown"], self._totals["samples_of_shown"]
        summary = {
            "format_version": FORMAT_VERSION,
            "frames": self.frames,
            "valid_frames": self._totals["valid"],
            "lost_frames": lost,
            "samples": samples,
            "bytes": self._totals["bytes"],
            "pixel_reduction": (self.frames - lost) * fit.config.pixels / samples
            if samples
            else None,
            "input_reduction": shown / of_shown if of_shown else None,
            "npu_cycles": self._worst_npu,
            "input_size": fit.input_shape[::-1],
            "crop": fit.crop,
            "picture": fit.picture,
            "config": vars(fit.config),
        } | facts
        with replacing(self.folder / "summary.json") as draft:
            draft.write_text(json.dumps(summary, indent=2) + "\n")
        return summary
