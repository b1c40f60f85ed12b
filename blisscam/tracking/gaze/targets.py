"""Pairs a file of known targets with the pupils that a run found."""

import math
from pathlib import Path

import numpy as np

from blisscam.errors import BlisscamError, say
from blisscam.files.sheets import read_sheet

_ANGLES = ("gaze_h_deg", "gaze_v_deg")


def fixations(
    targets: Path, track: Path, *, on_face: bool = False
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each target: its angles, and the medians of the pupil's centre and confidence."""
    names = (
        "frame",
        *(("eye_x_mm", "eye_y_mm") if on_face else ("pupil_x", "pupil_y")),
        "confidence",
    )
    frames = np.array([[row[n] for n in names] for row in read_sheet(track, names)]).reshape(-1, 4)
    frames[:, 3] = np.nan_to_num(frames[:, 3], nan=1)  # A centroid comes with no confidence.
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
        chosen[angles] = chosen.get(angles, False) | (frames[:, 0] >= first) & (
            frames[:, 0] <= last
        )

    rows = []
    for angles, wanted in chosen.items():
        if len(seen := frames[wanted & ~np.isnan(frames[:, 1])]):
            rows.append([*angles, *np.median(seen[:, 1:], axis=0)])
        else:
            say(f"Warning: no pupil was found at the target {angles}, so it is left out.")
    table = np.reshape(rows, (-1, 5))
    return table[:, :2], table[:, 2:4], table[:, 4]
