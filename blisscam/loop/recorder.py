"""Writes a run of any mode into its folder. Memory use does not grow with the number of frames.

Each frame is written as soon as it is done, and the summary every second, so a killed run is still
usable. A run that fails or is interrupted also gets a report of its frames so far.
"""

import csv
import io
import json
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import cv2
import numpy as np

from blisscam.engines.checked import Mismatch
from blisscam.files import Appender, replacing
from blisscam.loop.results import COLUMNS, FORMAT_VERSION, Row, amend_track, set_aside
from blisscam.report.page import write_page
from blisscam.tracking.thinned import Thinned
from blisscam.video.fit import Fit

MOST_ROWS = 4096
SUMMARY_SECONDS = 1


@dataclass(frozen=True)
class Shot:
    """What is kept of one frame."""

    coded: bytes
    """The packet's bytes. Empty if the link lost the frame, or the input frame is damaged."""
    row: Row
    panels: Callable[[], Any] = dict
    """Draws the frame's pictures. It is called only for frames that the report shows."""
    pictures: dict[str, np.ndarray] = field(default_factory=dict)
    """Pictures to save. Each key is the end of the file's name, after the frame number."""


class Report(Protocol):
    """The part of recording a run that each mode implements for itself."""

    most_pictures: int
    columns: Sequence[str]

    def summarise(self, recorder: "Recorder") -> None:
        """Calls the recorder's ``summarise``, for the frames so far."""

    def conclude(self, recorder: "Recorder") -> None:
        """Writes the last summary and the report, if the run had any frame."""


class Recorder(AbstractContextManager["Recorder"]):
    def __init__(self, folder: Path, report: Report, facts: Row) -> None:
        """``facts`` go into the summary. They include ``mode``, except for sparse sampling."""
        folder.mkdir(parents=True, exist_ok=True)
        mode = "mode" in facts
        set_aside(folder, mode=mode)
        self._folder, self._report, self._facts = folder, report, facts
        self._pictures = folder / ("pictures" if mode else "masks")
        self.frames, self.complete = 0, False
        self.summary: Row = {}
        self._rows, self.pictured = Thinned[Row](MOST_ROWS), Thinned[Row](report.most_pictures)
        self._sums, self._counts = Counter[str](), Counter[str]()
        self._worst_npu: int | None = None
        with ExitStack() as files:
            self._stream = files.enter_context(closing(Appender(folder / "stream.bin")))
            self._track = files.enter_context(closing(Appender(folder / "track.csv")))
            self._files = files.pop_all()
        columns = list(dict.fromkeys((*COLUMNS, *report.columns)))
        self._csv = csv.DictWriter(self._track, columns, lineterminator="\n")
        self._csv.writeheader()
        self._start = self._summarised = time.perf_counter()
        self._seconds = 0.0
        self._failure: BaseException | None = None

    def __exit__(self, _: object, failure: BaseException | None, *__: object) -> None:
        self._seconds, self._failure = time.perf_counter() - self._start, failure
        self.complete = failure is None
        self._files.close()
        if failure is not None:
            with suppress(OSError):  # On a full disk, report only the first failure.
                self._report.summarise(self)
                self._report.conclude(self) if self.frames else self.write_report("stopped.html")
        elif self.frames:
            self._report.conclude(self)

    def add(self, shot: Shot, input_pixels: float) -> None:
        """``input_pixels`` is the number of input pixels that the sensor was shown."""
        row = shot.row
        for ending, picture in shot.pictures.items():
            _save(self._pictures / f"{row['frame']}{ending}", picture)
        self._stream.write(shot.coded)
        self._csv.writerow(row)
        self.frames += 1
        numbers = {name: value for name, value in row.items() if not isinstance(value, str)}
        numbers["lost"] = int(row.get("roi_source") == "lost")
        numbers["packets"] = int(bool(shot.coded))
        if shot.coded and input_pixels:
            numbers |= {"shown": round(input_pixels), "samples_of_shown": row["samples"]}
        self._sums.update(numbers)
        self._counts.update(numbers.keys())
        if "cycles_npu" in row:
            self._worst_npu = max(self._worst_npu or 0, row["cycles_npu"])
        if self._rows.wants_next():
            self._rows.items.append(row)
        if shot.coded and self.pictured.wants_next():
            self.pictured.items.append(shot.panels())
        now = time.perf_counter()
        # More often at first, while the search for the eye may still change the view.
        if self.frames.bit_count() == 1 or now - self._summarised > SUMMARY_SECONDS:
            self._seconds, self._summarised = now - self._start, now
            with suppress(OSError):  # Keep the previous summary, and carry on with the frames.
                self._report.summarise(self)

    def means(self) -> Row:
        """The mean of each column, over the frames that have a value in it."""
        return Counter({name: self._sums[name] / n for name, n in self._counts.items()})

    def amend(self, changes: Callable[[Row], Row]) -> None:
        """Make ``changes`` to each row of the finished run."""
        path = self._folder / "track.csv"
        amend_track(path, path, changes)
        for row in self._rows.items:
            row |= changes(row)

    def summarise(self, fit: Fit, **facts: Any) -> None:
        """Write summary.json, with ``facts`` in it."""
        samples, lost = self._sums["samples"], self._sums["lost"]
        shown, of_shown = self._sums["shown"], self._sums["samples_of_shown"]
        pixels = self._sums["packets"] * fit.config.pixels
        self.summary = {
            "format_version": FORMAT_VERSION,
            "frames": self.frames,
            "valid_frames": self._sums["valid"],
            "lost_frames": lost,
            "samples": samples,
            "bytes": self._sums["bytes"],
            "pixel_reduction": pixels / samples if samples else None,
            "input_reduction": shown / of_shown if of_shown else None,
            "npu_cycles": self._worst_npu,
            "input_size": fit.input_shape[::-1],
            "pixel_aspect": fit.geometry.aspect,
            "upside_down": fit.geometry.upside_down,
            "crop": fit.crop,
            "picture": fit.picture,
            "config": vars(fit.config),
            "stopped_by": self._failure and _cause(self._failure),
            "mismatch": isinstance(self._failure, Mismatch),
        }
        self.summary |= self._facts | {"seconds": self._seconds, "complete": self.complete} | facts
        with replacing(self._folder / "summary.json") as draft:
            draft.write_text(json.dumps(self.summary, indent=2) + "\n")

    def write_report(self, template: str, **values: Any) -> None:
        values |= {"pictures": self.pictured.items, "rows": self._rows.items}
        write_page(self._folder / "report.html", template, summary=self.summary, **values)


def _cause(failure: BaseException) -> str:
    if isinstance(failure, OSError) and failure.filename:
        return f"{Path(failure.filename).name}: {failure.strerror}"
    return "it was interrupted" if isinstance(failure, KeyboardInterrupt) else str(failure)


def _save(path: Path, picture: np.ndarray) -> None:
    with replacing(path) as draft:
        if path.suffix == ".npy":
            np.save(data := io.BytesIO(), picture)  # NumPy would not say why a write failed.
            draft.write_bytes(data.getvalue())
        else:
            bgr = picture[..., ::-1] if picture.ndim == 3 else picture
            draft.write_bytes(cv2.imencode(path.suffix, bgr)[1].tobytes())
