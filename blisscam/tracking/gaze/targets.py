"""Files of known targets, and how far a run's gaze is from them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from blisscam.errors import BlisscamError, plural
from blisscam.files.sheets import read_sheet
from blisscam.tracking.gaze.calibration_file import Screen
from blisscam.tracking.gaze.refracting import separation

Angles = tuple[float, float]
Targets = dict[Angles, list[int]]
"""For each target's angles, the frames in which the person looked at it."""

ANGLES, POSITIONS = ("gaze_h_deg", "gaze_v_deg"), ("screen_x", "screen_y")


def angles_to(place: tuple[float, float], screen: Screen) -> Angles:
    """From an eye that faces the screen's middle. ``place`` runs from -1 to 1: right, and up."""
    x, y = place[0] * screen[0], place[1] * screen[1]
    return math.degrees(math.atan(x)), math.degrees(math.atan2(y, math.hypot(x, 1)))


def place_at(h: float, v: float, screen: Screen) -> tuple[float, float]:
    h, v = (math.radians(min(max(angle, -80), 80)) for angle in (h, v))
    return math.tan(h) / screen[0], math.tan(v) / math.cos(h) / screen[1]


@dataclass(frozen=True)
class Display:
    """A screen, with the width and height of its picture in pixels."""

    screen: Screen
    pixels: tuple[float, float]

    def angles(self, x: float, y: float) -> Angles:
        """For pixels from the top left corner. Not a number if they are off the screen."""
        place = 2 * x / self.pixels[0] - 1, 1 - 2 * y / self.pixels[1]
        return angles_to(place, self.screen) if max(map(abs, place)) <= 1 else (math.nan, math.nan)


def read_targets(path: Path, frames: Iterable[int], display: Display | None = None) -> Targets:
    """Reads a file of targets, and keeps only the run's ``frames``. A target may have none."""
    names = POSITIONS if display else ANGLES
    rows = read_sheet(path, ("frame",), ("last_frame", *ANGLES, *POSITIONS))
    if rows and not set(names) <= rows[0].keys():
        raise BlisscamError(
            f"{path} needs the columns gaze_h_deg and gaze_v_deg; or else screen_x and screen_y, "
            "with --screen-pixels, --screen-mm and --distance-mm"
        )
    rows = [row for row in rows if not all(math.isnan(row[name]) for name in names)]
    numbers = np.array(sorted(frames), int)
    targets: Targets = {}
    for row in rows:
        first, x, y = row["frame"], row[names[0]], row[names[1]]
        last = first if math.isnan(row.get("last_frame", math.nan)) else row["last_frame"]
        if math.isnan(first):
            raise BlisscamError(f"{path}: the row for {x:g}, {y:g} has no frame; give it one")
        angles = display.angles(x, y) if display else (x, y)
        if not (all(abs(angle) < 90 for angle in angles) and first <= last):
            place = "a position on the screen" if display else "two angles within 90 degrees"
            raise BlisscamError(
                f"{path}: the row for frame {first:g} needs {place}, "
                "and a last_frame that is not before its frame"
            )
        start, stop = numbers.searchsorted([first, last + 1])
        targets.setdefault(angles, []).extend(numbers[start:stop].tolist())
    if not any(targets.values()):
        named = f"frame {rows[0]['frame']:g}, and none" if rows else "none"
        raise BlisscamError(f"{path} names {named} of the run's frames; they count from 0")
    if display and max(row[name] for row in rows for name in names) <= 1 < min(display.pixels):
        raise BlisscamError(f"{path} has shares of the screen; for them, give --screen-pixels 1x1")
    return {angles: sorted(set(frames)) for angles, frames in targets.items()}


@dataclass(frozen=True)
class GazeScore:
    """In degrees."""

    errors: dict[Angles, float]
    """The mean over the frames of each target that has any gaze."""
    precision: float | None
    """The root mean square of the steps from frame to frame, while a target stays."""
    frames: int
    with_gaze: int

    @property
    def accuracy(self) -> float:
        return float(np.mean(list(self.errors.values())))

    def __str__(self) -> str:
        precision = "unknown, as no target has two frames in a row"
        if self.precision is not None:
            precision = f"{self.precision:.2f} degrees"
        return (
            f"{plural(len(self.errors), 'target')}, gaze in {self.with_gaze} of their "
            f"{self.frames} frames, accuracy {self.accuracy:.2f} degrees "
            f"({max(self.errors.values()):.2f} at the worst), precision {precision}"
        )


def score_gaze(gazes: Mapping[int, Angles | None], targets: Targets) -> GazeScore:
    errors, steps, with_gaze = {}, [], 0
    for target, frames in targets.items():
        if found := [frame for frame in frames if gazes.get(frame)]:
            seen = np.array([gazes[frame] for frame in found])
            errors[target] = float(separation(seen, np.array([target])).mean())
            steps += separation(seen[1:], seen[:-1])[np.diff(found) == 1].tolist()
            with_gaze += len(found)
    if not errors:
        raise BlisscamError("the run has no gaze in any frame of a target; check their numbers")
    precision = math.sqrt(np.mean(np.square(steps))) if steps else None
    return GazeScore(errors, precision, sum(map(len, targets.values())), with_gaze)
