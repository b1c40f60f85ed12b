"""Scores a run's track against a file of reference positions."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from blisscam.errors import BlisscamError
from blisscam.files.sheets import read_sheet

HIT_SHARE = 0.05
HIT_PIXELS = 1.5

Places = dict[int, tuple[float, float] | None]
"""The pupil's centre by frame, or None where none was found."""

Reference = dict[int, tuple[float, float, float]]
"""x, y and diameter by frame."""


@dataclass(frozen=True)
class Score:
    frames: int
    """The number of frames that are in both the run and the reference."""
    hit_rate: float
    """The share of them with a pupil within 5 % of the diameter, or 1.5 pixels if that is more."""
    median_pixels: float
    median_share: float
    """The median error over the diameter. A frame with no pupil counts as infinitely wrong."""


def read_reference(path: Path) -> Reference:
    """A frame that is not listed is not scored. It does not mean that the eye is shut."""
    names = ("frame", "pupil_x", "pupil_y", "diameter")
    rows = [row for row in read_sheet(path, names) if not math.isnan(sum(row.values()))]
    if bad := [row for row in rows if row["diameter"] <= 0]:
        raise BlisscamError(f"{path}: frame {bad[0]['frame']:g} needs a diameter above 0")
    return {int(row["frame"]): (row["pupil_x"], row["pupil_y"], row["diameter"]) for row in rows}


def read_places(track: Path) -> Places:
    rows = read_sheet(track, ("frame", "valid", "pupil_x", "pupil_y"))
    return {int(r["frame"]): (r["pupil_x"], r["pupil_y"]) if r["valid"] else None for r in rows}


def score(places: Places, reference: Reference) -> Score:
    pairs = [
        (math.dist(place, known[:2]) if place else math.inf, known[2])
        for frame, place in places.items()
        if (known := reference.get(frame))
    ]
    if not pairs:
        raise BlisscamError("the reference lists none of the run's frames; they count from 0")
    error, diameter = np.transpose(pairs)
    hits = error <= np.maximum(HIT_SHARE * diameter, HIT_PIXELS)
    return Score(
        len(pairs), float(hits.mean()), float(np.median(error)), float(np.median(error / diameter))
    )
