"""Scores a run's track against a file of reference positions."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from blisscam.errors import BlisscamError
from blisscam.sheets import read_sheet

HIT_SHARE = 0.05
HIT_PIXELS = 1.5


@dataclass(frozen=True)
class Score:
    frames: int
    """Those that both the run and the reference have."""
    hit_rate: float
    """The share of them with a pupil within 5 % of the diameter, or 1.5 pixels if that is more."""
    median_pixels: float
    median_share: float
    """The median error over the diameter. A frame with no pupil counts as infinitely wrong."""


def read_reference(path: Path) -> dict[int, tuple[float, float, float]]:
    """x, y and diameter by frame. A frame that is not listed is unknown, not closed."""
    names = ("frame", "pupil_x", "pupil_y", "diameter")
    rows = [row for row in read_sheet(path, names) if not math.isnan(sum(row.values()))]
    if bad := [row for row in rows if row["diameter"] <= 0]:
        raise BlisscamError(f"{path}: frame {bad[0]['frame']:g} needs a diameter above 0")
    return {int(row["frame"]): (row["pupil_x"], row["pupil_y"], row["diameter"]) for row in rows}


def score_track(track: Path, reference: dict[int, tuple[float, float, float]]) -> Score:
    pairs = []
    for row in read_sheet(track, ("frame", "valid", "pupil_x", "pupil_y")):
        if known := reference.get(int(row["frame"])):
            off = (
                math.dist((row["pupil_x"], row["pupil_y"]), known[:2]) if row["valid"] else math.inf
            )
            pairs.append((off, known[2]))
    if not pairs:
        raise BlisscamError(f"the reference lists none of the frames of {track}; they count from 0")
    error, diameter = np.transpose(pairs)
    hits = error <= np.maximum(HIT_SHARE * diameter, HIT_PIXELS)
    return Score(
        len(pairs), float(hits.mean()), float(np.median(error)), float(np.median(error / diameter))
    )
