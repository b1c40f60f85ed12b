"""What a mode gives for each frame, and how that becomes a folder of results."""

import time
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from blisscam.driver import Driver
from blisscam.loop.results import COLUMNS, ResultFiles
from blisscam.loop.run import LOST, Row
from blisscam.loop.run_report import MOST_ROWS
from blisscam.report.page import write_page
from blisscam.report.pictures import data_url, thumbnail
from blisscam.tracking.thinned import Thinned
from blisscam.video.clip import Clip, Frame, first_frame
from blisscam.video.fit import Fit
from blisscam.video.sources import open_clip, reading_options

MOST_PICTURES = 24

Panel = tuple[str, np.ndarray, str]
"""A title, a grey or RGB picture of uint8, and a caption."""


@dataclass(frozen=True)
class Shot:
    coded: bytes
    row: Row
    panels: Callable[[], list[Panel]]
    """Called only for the frames that the report pictures."""
    pictures: dict[str, np.ndarray] = field(default_factory=dict)
    """For pictures/, by what follows the frame's number in the name."""


@dataclass(frozen=True, kw_only=True)
class Session:
    driver: Driver
    clip: Clip
    fit: Fit
    shoot: Callable[[Frame], Shot | None]
    """None for a frame that a board's link has lost."""
    result: Callable[[Row], str]
    """The run in a few words, from the mean of each column."""
    columns: Sequence[str] = ()
    charts: Sequence[tuple[str, dict[str, str]]] = ()
    note: str = ""


def clip_for(arguments: Namespace, *, colour: bool = False) -> tuple[Clip, np.ndarray]:
    """The input, and its first picture."""
    timing = {"frames": arguments.frames, "fps": arguments.fps, "seed": arguments.seed}
    clip = open_clip(arguments.input, **timing, colour=colour, **reading_options(arguments))
    return clip, first_frame(clip, arguments.input).image


def made_clip(arguments: Namespace, frames: int, picture: Callable[[float], np.ndarray]) -> Clip:
    """A mode's own `demo`, from a picture for each time."""
    frames, fps = arguments.frames or frames, arguments.fps or 30
    return Clip((Frame(picture(n / fps), n / fps) for n in range(frames)), frames)


def srgb(light: np.ndarray) -> np.ndarray:
    """8-bit levels for linear light from 0 to 1."""
    light = light.clip(0, 1)
    level = np.where(light < 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
    return np.rint(255 * level).astype(np.uint8)


def linear(fit: Fit, image: np.ndarray) -> np.ndarray:
    """The light on the sensor. An 8-bit picture is taken as sRGB, and any other as linear."""
    light = fit.to_light(image)
    if image.dtype != np.uint8:
        return light
    return np.where(light < 0.04045, light / 12.92, ((light + 0.055) / 1.055) ** 2.4)


def eight_bits(codes: np.ndarray, bits: int) -> np.ndarray:
    return codes if codes.dtype == np.uint8 else (codes >> bits - 8).astype(np.uint8)


def record(session: Session, out: Path, facts: Row) -> Row:
    """Returns the summary. A run that fails still writes it, and the report, for its frames."""
    rows, shown = Thinned[Row](MOST_ROWS), Thinned[Row](MOST_PICTURES)
    sums, counts = Counter[str](), Counter[str]()
    clip, start, complete = session.clip, time.perf_counter(), False
    columns = [name for name in session.columns if name not in COLUMNS]
    with ResultFiles(out, columns, mode=True) as files:
        try:
            for index, frame in enumerate(tqdm(clip.frames, total=clip.length, disable=None)):
                row: Row = {"frame": index, "time_s": round(frame.time, 6)} | LOST
                if shot := session.shoot(frame):
                    row |= {"roi_source": "", "bytes": len(shot.coded)} | shot.row
                    for ending, picture in shot.pictures.items():
                        files.add_picture(f"pictures/{{}}{ending}", picture)
                    if shown.wants_next():
                        shown.items.append({"row": row, "panels": list(map(_drawn, shot.panels()))})
                files.add(shot.coded if shot else b"", row, session.fit.input_pixels)
                if rows.wants_next():
                    rows.items.append(row)
                sums.update(numbers := {k: v for k, v in row.items() if not isinstance(v, str)})
                counts.update(numbers.keys())
            complete = True
        finally:
            if files.frames:
                summary = files.summarise(
                    session.fit,
                    **facts,
                    engine=session.driver.engine.name,
                    seconds=time.perf_counter() - start,
                    complete=complete,
                    warnings=clip.notes,
                    result=session.result(Counter({k: sums[k] / n for k, n in counts.items()})),
                )
                page = {"pictures": shown.items, "rows": rows.items, "note": session.note}
                charts = session.charts if files.frames > 1 else ()
                size = session.fit.config
                write_page(
                    out / "report.html",
                    "mode.html",
                    summary=summary,
                    size=size,
                    charts=charts,
                    **page,
                )
    return summary


def _drawn(panel: Panel) -> Any:
    title, picture, caption = panel
    small = thumbnail(picture[..., ::-1] if picture.ndim == 3 else picture, 640)
    return title, data_url(small, "jpeg"), caption
