"""Gaze on unseen synthetic people with corneas, before and after their headset slips.

Their pupils stray from the geometry as far as real ones do; with --ideal they do not.

python -m benchmarks.gaze [--subjects N] [--ideal] [--peer PYTHON], where PYTHON has `pye3d` and
`pupil-detectors`. They get full frames and the true focal length. We get neither.
"""

import subprocess
from argparse import ArgumentParser
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.clips import model_loop
from blisscam.loop import Settings
from blisscam.report.terminal import format_table
from blisscam.tracking.ellipse import Floats
from blisscam.tracking.gaze.calibration import calibrated
from blisscam.tracking.gaze.correction import terms
from blisscam.tracking.gaze.fixations import UNSEEN, Observation
from blisscam.tracking.gaze.follower import GazeFollower
from blisscam.tracking.gaze.refracting import angles, directions
from blisscam.tracking.gaze.refracting_fit import Camera
from blisscam.video.synthetic.imperfect import imperfect_eye
from blisscam.video.synthetic.poor import real_eye
from blisscam.video.synthetic.renderer import Cast, Renderer
from blisscam.video.synthetic.sitting import SLIPS_AT, TARGETS, sitting
from golden.config import Config

FPS, FIRST_SEED = 30, 520
CAMERA = Camera((640, 400))
STEADY, SLIPPED = (SLIPS_AT - 10, SLIPS_AT), (SLIPS_AT + 5, SLIPS_AT + 7)
LOOKED_ABOUT = (SLIPS_AT - 4, SLIPS_AT)


@dataclass(frozen=True)
class Sat:
    """An entry for each frame."""

    targets: np.ndarray
    """A number, or -1."""
    truth: Floats
    open: np.ndarray
    found: list[Observation | None]
    reduction: float
    peer: Floats | None

    def during(self, span: tuple[float, float]) -> np.ndarray:
        times = np.arange(len(self.truth)) / FPS
        return self.open & (span[0] <= times) & (times < span[1])


def sit(seed: int, cast: Cast, peer: Path | None = None) -> Sat:
    renderer, loop = Renderer(seed, cast=cast), model_loop(Config(), Settings())
    rows, found, samples = [], [], 0
    with TemporaryFile() as frames:
        for target, pose in sitting(seed, FPS, SLIPPED[1]):
            view = renderer.render(pose)
            frames.write(view.image.tobytes() if peer else b"")
            step = loop.step(view.image.astype(np.uint16) << 2)
            pupil, glint = step.detection.pupil, step.detection.glint
            spot = complex(*glint) if glint else UNSEEN
            found.append(Observation.of(pupil, step.detection.confidence, spot) if pupil else None)
            samples += len(step.packet.values)
            seen = view.visible > 0.5 and pose.closure < 0.1
            rows.append((-1 if target is None else target, pose.gaze_h, pose.gaze_v, seen))
        theirs = None
        if peer:
            frames.seek(0)
            facts = map(str, (*CAMERA.size, renderer.subject.focal_length, FPS))
            command = [str(peer), str(Path(__file__).with_name("gaze_peer.py")), *facts]
            theirs = np.loadtxt(subprocess.check_output(command, stdin=frames).splitlines())
    table, reduction = np.array(rows), len(rows) * loop.driver.config.pixels / samples
    return Sat(table[:, 0], table[:, 1:3], table[:, 3] > 0, found, reduction, theirs)


def _followed(sat: Sat, follower: GazeFollower, first: int) -> Floats:
    gazes = np.full(sat.truth.shape, np.nan)
    for frame, found in list(enumerate(sat.found))[first:]:
        if found:
            follower.see(frame / FPS, found)
            gazes[frame] = follower.gaze(found.place, frame / FPS)
    return gazes


def ours(sat: Sat) -> tuple[Floats, Floats]:
    """As the frames come, with calibration and without."""
    held = {}
    for number, target in enumerate(TARGETS):
        found = [sat.found[frame] for frame in np.flatnonzero(sat.targets == number)]
        if pupils := [one for one in found if one]:
            held[target] = Observation.median(pupils)
    made = calibrated(np.array(list(held)), list(held.values()), CAMERA, check=False)
    follower, first = GazeFollower(camera=CAMERA), int(np.sum(sat.targets >= 0))
    follower.use(made.model)
    return _followed(sat, follower, first), _followed(sat, GazeFollower(camera=CAMERA), first)


def theirs(sat: Sat) -> tuple[Floats, Floats]:
    """pye3d's optical axis, turned onto the nine targets as Pupil Capture's 3D calibration does."""
    assert sat.peer is not None
    sure = sat.peer[:, 0] > 0.6
    axes = np.where(sure[:, None], sat.peer[:, 3:] * (1, 1, -1), np.nan)
    held = sure & (sat.targets >= 0)
    if held.sum() < 2:
        return np.full(sat.truth.shape, np.nan), np.full(sat.truth.shape, np.nan)
    wanted, weights = directions(np.array(TARGETS)[sat.targets[held].astype(int)]), None
    # Its model is still forming at first, so frames that are far off count less.
    for _ in range(10):
        turn = Rotation.align_vectors(wanted, axes[held], weights)[0].as_matrix()
        weights = 1 / (1e-4 + np.sum((axes[held] @ turn.T - wanted) ** 2, axis=1))
    return (gazes := angles(axes @ turn.T)), gazes


def quadratic(sat: Sat, centres: Floats) -> tuple[Floats, Floats]:
    """In the pupil's centre, as in Pupil Capture's 2D calibration. NaN is a frame with no pupil."""
    design, sure = terms(centres / 100), ~np.isnan(centres[:, 0])
    held = [n for n in range(len(TARGETS)) if np.any(sure & (sat.targets == n))]
    medians = np.reshape([np.median(design[sure & (sat.targets == n)], 0) for n in held], (-1, 6))
    gazes = design @ np.linalg.lstsq(medians, np.array(TARGETS)[held])[0]
    return gazes, np.full(gazes.shape, np.nan)


def ours_flat(sat: Sat) -> tuple[Floats, Floats]:
    places = np.array([one.place if one else UNSEEN for one in sat.found])
    return quadratic(sat, np.c_[places.real, places.imag])


def theirs_flat(sat: Sat) -> tuple[Floats, Floats]:
    assert sat.peer is not None
    return quadratic(sat, np.where(sat.peer[:, :1] > 0.6, sat.peer[:, 1:3], np.nan))


def figures(sat: Sat, gazes: Floats, uncalibrated: Floats) -> list[float]:
    """The errors across and up, steady and slipped; the scale; and the share with a gaze."""
    row: list[float] = []
    valid = ~np.isnan(gazes[:, 0])
    for span in (STEADY, SLIPPED):
        off = np.abs(gazes - sat.truth)[sat.during(span) & valid]
        row += off.mean(axis=0).tolist() if len(off) else [np.nan] * 2
    chosen = sat.during(LOOKED_ABOUT) & ~np.isnan(uncalibrated[:, 0])
    scale = np.nan
    if chosen.sum() > 10:  # The median ratio of the angles between pairs of frames.
        a, b = (directions(g[chosen]) for g in (uncalibrated, sat.truth))
        got, true = (np.arccos(np.clip(d @ d.T, -1, 1)) for d in (a, b))
        scale = np.median(got[true > np.radians(5)] / true[true > np.radians(5)])
    return [*row, 100 * abs(scale - 1), 100 * valid[sat.during((STEADY[0], SLIPPED[1]))].mean()]


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", type=int, default=10)
    parser.add_argument("--peer", type=Path)
    parser.add_argument("--ideal", action="store_true")
    arguments = parser.parse_args()
    cast = real_eye if arguments.ideal else imperfect_eye
    sats = [sit(FIRST_SEED + n, cast, arguments.peer) for n in range(arguments.subjects)]
    methods = {"blisscam": ours, "a quadratic on our pupils": ours_flat}
    methods |= {"pye3d": theirs, "2D": theirs_flat} if arguments.peer else {}
    rows = []
    for name, method in methods.items():
        table = np.ma.masked_invalid([figures(sat, *method(sat)) for sat in sats])
        for over, values in (("mean", table.mean(0)), ("median", np.ma.median(table, 0))):
            rows.append([f"{name}, {over}", *(f"{v:.2f}" for v in values.filled(np.nan))])
        worst = [*table.max(0).filled(np.nan)[:-1], table[:, -1].min()]
        rows.append([f"{name}, worst", *(f"{v:.2f}" for v in worst)])
    names = ("Across, °", "Up, °", "Slipped: across", "up", "Scale off, %", "With gaze, %")
    print(format_table((f"Of {len(sats)} subjects", *names), rows))
    print(f"\nOur pixel reduction is {min(sat.reduction for sat in sats):.1f}× at the least.")


if __name__ == "__main__":
    main()
