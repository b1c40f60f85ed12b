"""Pairs known targets with the pupils in a run's rows."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from blisscam.errors import BlisscamError, say
from blisscam.files.sheets import read_sheet
from blisscam.tracking.ellipse import Ellipse, Floats
from blisscam.tracking.gaze.refracting import flatness
from blisscam.tracking.gaze.refracting_fit import Fixations

Row = Mapping[str, float]

_ANGLES = ("gaze_h_deg", "gaze_v_deg")
_PLACE = {False: ("pupil_x", "pupil_y"), True: ("eye_x_mm", "eye_y_mm")}
_SHAPE = ("pupil_major", "pupil_minor", "pupil_angle_deg")


def place_of(row: Row, on_face: bool) -> complex:
    """Not a number if the frame has no pupil."""
    return complex(*(row.get(name, math.nan) for name in _PLACE[on_face]))


def fixation(rows: Sequence[Row], on_face: bool) -> np.ndarray:
    """The median place, flatness and confidence. A centroid, or an older run, has no flatness."""
    table = []
    for row in rows:
        major, minor, angle = (row.get(name, math.nan) for name in _SHAPE)
        flat = flatness(Ellipse(0, 0, major, minor, math.radians(angle)))
        table.append((place_of(row, on_face), flat, np.nan_to_num(row["confidence"], nan=1)))
    return np.median(np.real(table), axis=0) + 1j * np.median(np.imag(table), axis=0)


def stacked(held: Sequence[np.ndarray]) -> Fixations:
    places, shapes, confidences = np.reshape(held, (-1, 3)).T
    return Fixations(places, shapes, confidences.real)


def fixations(targets: Path, track: Path, *, on_face: bool = False) -> tuple[Floats, Fixations]:
    """The angles of each target in a file, and the fixation of it."""
    frames = read_sheet(track, ("frame", *_PLACE[on_face], "confidence"), _SHAPE)
    numbers = np.array([row["frame"] for row in frames])
    chosen: dict[tuple[float, ...], np.ndarray] = {}
    for row in read_sheet(targets, ("frame", *_ANGLES), ("last_frame",)):
        angles, first = tuple(row[name] for name in _ANGLES), row["frame"]
        last = first if math.isnan(row.get("last_frame", math.nan)) else row["last_frame"]
        if not (all(abs(angle) < 90 for angle in angles) and first <= last):
            raise BlisscamError(
                f"{targets}: the row for frame {first:g} needs two angles within 90 degrees, "
                "and a last_frame that is not before its frame"
            )
        if first >= len(frames):
            raise BlisscamError(
                f"{targets} names frame {first:g} of a run of {len(frames)} frames, counted from 0"
            )
        chosen[angles] = chosen.get(angles, False) | (numbers >= first) & (numbers <= last)

    held = {}
    for angles, wanted in chosen.items():
        rows = [frames[index] for index in np.flatnonzero(wanted)]
        if seen := [row for row in rows if not math.isnan(place_of(row, on_face).real)]:
            held[angles] = fixation(seen, on_face)
        else:
            say(f"Warning: no pupil was found at the target {angles}, so it is left out.")
    return np.reshape(list(held), (-1, 2)), stacked(list(held.values()))
