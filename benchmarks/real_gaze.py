"""Gaze on real people who look at known targets, beside a quadratic in the same pupils' centres.

python -m benchmarks.real_gaze FOLDER. Each subfolder has a targets.csv, of which the first nine are
a grid listed row by row, and one or more pupils*.csv with columns of a run's track.csv. NAME_2 is a
later sitting of NAME_1. The pictures' size is not needed: the camera is taken to face the pupil.
"""

from argparse import ArgumentParser
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from blisscam.report.terminal import format_table
from blisscam.tracking.gaze.calibration import calibrated
from blisscam.tracking.gaze.correction import terms
from blisscam.tracking.gaze.fixations import Observation
from blisscam.tracking.gaze.follower import GazeFollower
from blisscam.tracking.gaze.refracting_fit import Camera, calibrate_refracting
from blisscam.tracking.gaze.targets import Angles, Targets, read_targets, score_gaze
from blisscam.tracking.gaze.track import Track, fixations_of, read_track, replay

GRID = 9
Method = Callable[["Sitting", Track], dict[int, Angles]]
"""From the sitting to calibrate on, and a track, to the gaze in each of its frames."""


@dataclass(frozen=True)
class Sitting:
    track: Track
    targets: Targets

    @classmethod
    def read(cls, pupils: Path) -> "Sitting":
        track = read_track(pupils)
        return cls(track, read_targets(pupils.with_name("targets.csv"), track))

    def __getitem__(self, numbers: range | list[int]) -> "Sitting":
        return Sitting(self.track, dict(list(self.targets.items())[n] for n in numbers))

    @property
    def camera(self) -> Camera:
        middle = Observation.median(fixations_of(self.targets, self.track)[1]).place
        return Camera((round(2 * middle.real), round(2 * middle.imag)))


def ours(known: Sitting, track: Track, *, slip_filter: bool = True) -> dict[int, Angles]:
    made = calibrated(*fixations_of(known.targets, known.track), known.camera, check=False)
    return replay(track, GazeFollower(made.model, slip_filter=slip_filter))


def polynomial(known: Sitting, track: Track) -> dict[int, Angles]:
    """A quadratic, or a linear fit where there are too few targets for its six terms."""
    angles, held = fixations_of(known.targets, known.track)
    frames = {frame: seen for frame, (_, seen) in track.items() if seen}
    places = np.array([seen.place for seen in (*held, *frames.values())])
    design = terms(np.c_[places.real, places.imag])[:, : 6 if len(held) > 6 else 3]
    gazes = design[len(held) :] @ np.linalg.lstsq(design[: len(held)], angles)[0]
    return dict(zip(frames, map(tuple, gazes.tolist()), strict=True))


def trials(pupils: Path) -> Iterator[tuple[str, list[tuple[Sitting, Sitting]]]]:
    """Each is pairs of what to calibrate on and what to score."""
    sat, grid = Sitting.read(pupils), range(GRID)
    yield "eight, the ninth", [(sat[[n for n in grid if n != k]], sat[[k]]) for k in grid]
    yield "five, the other four", [(sat[grid[::2]], sat[grid[1::2]])]
    if len(sat.targets) > GRID:
        yield "the grid, the rest", [(sat[grid], sat[range(GRID, len(sat.targets))])]
    later = pupils.parent.with_name(pupils.parent.name.removesuffix("_1") + "_2") / pupils.name
    if later.exists():
        yield "the grid, the next sitting", [(sat[grid], Sitting.read(later))]


def error(method: Method, pairs: list[tuple[Sitting, Sitting]]) -> float:
    scores = (score_gaze(method(known, tried.track), tried.targets) for known, tried in pairs)
    return float(np.mean([score.accuracy for score in scores]))


def strays(sat: Sitting) -> tuple[float, float]:
    """At the grid: the degrees that a quadratic leaves, and the flatness that the eye model does.

    Both are root mean squares along one axis. The first allows for the terms that were fitted.
    """
    angles, held = fixations_of(sat.targets, sat.track)
    places, shapes = np.array(held)[:, :2].T
    squares = np.linalg.lstsq(terms(np.c_[places.real, places.imag]), angles)[1]
    off = calibrate_refracting(angles, held, sat.camera).expected_flatness(places) - shapes
    return np.sqrt(squares.mean() / (len(held) - 6)), np.sqrt(np.mean(np.abs(off) ** 2) / 2)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    if not (tracks := sorted(parser.parse_args().folder.glob("*/pupils*.csv"))):
        parser.error("the folder has no subfolder with a pupils.csv")
    names = {path: f"{path.parent.name}{path.stem.removeprefix('pupils')}" for path in tracks}
    methods: list[Method] = [ours, partial(ours, slip_filter=False), polynomial]
    rows = [
        [name, trial, *(f"{error(method, pairs):.2f}" for method in methods)]
        for path, name in names.items()
        for trial, pairs in trials(path)
    ]
    heads = ("Track", "Fitted to, tried on", "Ours, °", "No slip filter", "Polynomial")
    print(format_table(heads, rows), end="\n\n")
    rows = [
        [name, *map("{:.3f}".format, strays(Sitting.read(path)[range(GRID)]))]
        for path, name in names.items()
    ]
    print(format_table(("Track", "Error of the centre, °", "Of the flatness"), rows))


if __name__ == "__main__":
    main()
