"""What a mode gives for each frame, and how that becomes a folder of results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from tqdm import tqdm

from blisscam.loop.recorder import Recorder, Shot
from blisscam.loop.results import DAMAGED, LOST, Row
from blisscam.loop.setup import Setup
from blisscam.report.pictures import data_url, thumbnail
from blisscam.video.clip import Clip, Frame
from blisscam.video.fit import Fit
from blisscam.video.sources import Input

Panel = tuple[str, np.ndarray, str]
"""A title, a grey or RGB picture of uint8, and a caption. A mode's ``Shot`` gives a list."""


@dataclass
class Session:
    clip: Clip
    fit: Fit
    shoot: Callable[[Frame], Shot | None]
    """None for a frame that a board's link has lost."""
    result: Callable[[Row], str]
    """The run in a few words, from the mean of each column."""
    columns: Sequence[str] = ()
    charts: Sequence[tuple[str, dict[str, str]]] = ()
    note: str = ""
    most_pictures: int = 24

    def record(self, setup: Setup, **facts: str) -> Row:
        """Returns the summary, which has ``facts`` in it."""
        with Recorder(setup.out, self, facts | {"engine": setup.engine}) as recorder:
            for frame in tqdm(self.clip.frames, total=self.clip.length, disable=None):
                row: Row = {"frame": recorder.frames, "time_s": round(frame.time, 6)} | LOST
                if frame.damaged:
                    row |= DAMAGED
                if shot := None if frame.damaged else self.shoot(frame):
                    row |= {"roi_source": "", "bytes": len(shot.coded)} | shot.row
                recorder.add(_drawn(shot, row) if shot else Shot(b"", row), self.fit.input_pixels)
        return recorder.summary

    def summarise(self, recorder: Recorder) -> None:
        recorder.summarise(self.fit, warnings=self.clip.notes, result=self.result(recorder.means()))

    def conclude(self, recorder: Recorder) -> None:
        self.summarise(recorder)
        charts = self.charts if recorder.frames > 1 else ()
        recorder.write_report("mode.html", size=self.fit.config, charts=charts, note=self.note)


def _drawn(shot: Shot, row: Row) -> Shot:
    def small(title: str, picture: np.ndarray, caption: str) -> tuple[str, str, str]:
        bgr = picture[..., ::-1] if picture.ndim == 3 else picture
        return title, data_url(thumbnail(bgr, 640), "jpeg"), caption

    def panels() -> Row:
        return {"row": row, "panels": [small(*panel) for panel in shot.panels()]}

    return replace(shot, row=row, panels=panels)


def made_clip(given: Input, frames: int, picture: Callable[[float], np.ndarray]) -> Clip:
    """A mode's own `demo`, from a picture for each time."""
    frames, fps = given.frames or frames, given.fps or 30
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
