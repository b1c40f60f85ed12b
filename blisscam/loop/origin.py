"""Recovers what a saved stream does not record: the input's geometry and the frames' times."""

import cmath
import csv
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from blisscam.errors import BlisscamError, say
from blisscam.loop.results import Row, read_summary
from blisscam.video.clip import check_size
from blisscam.video.fit import Fit, largest_picture
from blisscam.video.geometry import Geometry
from blisscam.video.head import Window
from blisscam.video.lens import View
from blisscam.video.mount import SHAPE, Mount
from golden.config import Config
from golden.packets import FramePacket
from golden.roi import Roi

Numbers = dict[str, float]
_CROP = ("crop_x", "crop_y", "crop_width", "crop_angle_deg")


@dataclass
class Origin:
    fit: Fit
    view: View = View.EYE
    eye: str | None = None
    rows: Iterator[Numbers] | None = None
    """The rows of track.csv from the run that wrote the stream, if that run is known."""
    facts: Row = field(default_factory=dict)
    """The entries of that run's summary that say how the sensor sampled."""

    @classmethod
    def guessed(cls, config: Config, first: Sequence[FramePacket]) -> "Origin":
        """Assumes that the input was the sensor's own picture, without its black bars."""
        whole = picture = Roi.whole(config)
        lit = [np.array(p.positions())[:, p.values > 0] for p in first if p.roi == whole]
        if lit and (places := np.hstack(lit)).size:
            before, after = places.min(axis=1), whole[2:] - places.max(axis=1)
            bars = np.abs(after - before) <= 1  # A fitted picture is in the middle.
            picture = Roi(*(before * bars).tolist(), *(whole[2:] - after * bars).tolist())
        return cls(Fit(config, (config.height, config.width), picture, picture, 255, Geometry()))

    @classmethod
    def of_run(cls, stream: Path, config: Config, first: FramePacket) -> "Origin | None":
        """Reads the run's files beside ``stream``. None if they are missing or from another run."""
        folder = stream.parent
        if stream.name != "stream.bin" or not (folder / "summary.json").exists():
            return None
        with suppress(BlisscamError, ArithmeticError, LookupError, TypeError, ValueError):
            summary = read_summary(folder)
            width, height = map(int, summary["input_size"])
            check_size(folder, width, height)
            aspect = float(summary.get("pixel_aspect", 1))
            geometry = Geometry(aspect, bool(summary.get("upside_down")))
            crop, picture = (Roi(*map(int, summary[name])) for name in ("crop", "picture"))
            fit = Fit(config, (height, width), crop, picture, 255, geometry)
            inside = picture == picture.legal(config) and 0 <= crop.x0 <= crop.x1 < width
            inside &= 0 <= crop.y0 <= crop.y1 < height and 0.01 < aspect < 100
            if inside and any(_describes(row, first) for row in _rows(folder / "track.csv")):
                facts: Row = {
                    name: summary[name] for name in ("config", "settings") if name in summary
                }
                eye = summary.get("eye") if summary.get("eye") in ("left", "right") else None
                view = View.FACE if summary.get("view") == View.FACE else View.EYE
                return cls(fit, view, eye, _rows(folder / "track.csv"), facts)
        say(
            f"Warning: the other files in {folder} are damaged or of another run, and are not used."
        )
        return None

    def row_of(self, packet: FramePacket) -> Numbers | None:
        """The run's row for this packet. Call it once for each packet, in order."""
        return next((row for row in self.rows or () if _describes(row, packet)), None)

    def mount(self, row: Numbers | None) -> Mount:
        """The face crop that ``row`` records, or the whole sensor if the run is unknown."""
        fit, window = self.fit, None
        picture = largest_picture(fit.config, *SHAPE)
        if self.view is not View.FACE:
            fit = Origin.guessed(fit.config, ()).fit
            middle = complex(picture.x0 + picture.x1, picture.y0 + picture.y1) / 2
            window = Window(middle, 1, picture.width, picture.height)
        elif row and row.keys() >= set(_CROP):
            x, y, width, degrees = (row[name] for name in _CROP)
            upright = fit.geometry.size(fit.crop.width, fit.crop.height)
            (sx, sy), (x0, y0) = fit.geometry.between(
                Roi(0, 0, upright[0] - 1, upright[1] - 1), fit.crop
            )
            step = cmath.rect(width / picture.width, math.radians(degrees))
            centre = complex((x - x0) / sx, (y - y0) / sy)
            step = complex(step.real / sx, step.imag / sy)
            window = Window(centre, step, picture.width, picture.height)
        return Mount(fit.config, fit.input_shape, fit.crop, picture, 255, fit.geometry, window)


def _describes(row: Numbers, packet: FramePacket) -> bool:
    return row["bytes"] > 0 and row["samples"] == len(packet.values)


def _rows(track: Path) -> Iterator[Numbers]:
    """The rows of a track.csv, up to the first that cannot be read."""
    with suppress(OSError, csv.Error, LookupError, TypeError, ValueError):
        with track.open(newline="") as file:
            for row in csv.DictReader(file):
                names = "frame", "time_s", "samples", "bytes", *filter(row.get, _CROP)
                numbers = {name: float(row[name]) for name in names}
                if not all(map(math.isfinite, numbers.values())):
                    return
                yield numbers
