"""Gaze from the track.csv of a finished run."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from blisscam.files.sheets import read_sheet
from blisscam.tracking.ellipse import Ellipse, Floats
from blisscam.tracking.gaze.fixations import Observation
from blisscam.tracking.gaze.follower import GazeFollower
from blisscam.tracking.gaze.targets import ANGLES, Angles, Targets

Track = dict[int, tuple[float, Observation | None]]
"""The time of each frame, and its pupil if it has one."""

_PLACE = {False: ("pupil_x", "pupil_y"), True: ("eye_x_mm", "eye_y_mm")}
_OTHERS = ("pupil_major", "pupil_minor", "pupil_angle_deg", "glint_x", "glint_y", "confidence")


def observation(row: Mapping[str, float], on_face: bool) -> Observation | None:
    """A centroid has no shape, glint or confidence, and an older run lacks some of them too."""
    x, y, major, minor, angle, glint_x, glint_y, confidence = (
        row.get(name, math.nan) for name in (*_PLACE[on_face], *_OTHERS)
    )
    if math.isnan(x + y):
        return None
    pupil = Ellipse(x, y, major or math.nan, minor, math.radians(angle))
    return Observation.of(
        pupil, 1 if math.isnan(confidence) else confidence, glint_x + 1j * glint_y
    )


def read_track(path: Path, *, on_face: bool = False) -> Track:
    rows = read_sheet(path, ("frame", "time_s", *_PLACE[on_face]), _OTHERS)
    return {int(row["frame"]): (row["time_s"], observation(row, on_face)) for row in rows}


def read_gazes(path: Path) -> dict[int, Angles | None]:
    gazes = {
        int(row["frame"]): (row[ANGLES[0]], row[ANGLES[1]])
        for row in read_sheet(path, ("frame", *ANGLES))
    }
    return {frame: None if math.isnan(sum(gaze)) else gaze for frame, gaze in gazes.items()}


def fixations_of(targets: Targets, track: Track) -> tuple[Floats, list[Observation]]:
    """The angles of each target at which there is a pupil, and that pupil."""
    held = {
        angles: Observation.median(seen)
        for angles, frames in targets.items()
        if (seen := [one for frame in frames if (one := track[frame][1])])
    }
    return np.reshape(list(held), (-1, 2)), list(held.values())


def replay(track: Track, follower: GazeFollower) -> dict[int, Angles]:
    """The gaze that a run with this follower writes for each frame."""
    pupils = [(frame, time, seen) for frame, (time, seen) in track.items() if seen]
    for _, time, seen in pupils:
        follower.see(time, seen)
    follower.improve()
    return {frame: follower.gaze(seen.place, time) for frame, time, seen in pupils}
