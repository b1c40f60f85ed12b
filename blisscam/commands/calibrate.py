"""`blisscam calibrate`"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np

from blisscam.files import check_distinct
from blisscam.flows.tools import say
from blisscam.gaze.eye_model import save_calibration
from blisscam.gaze.fitting import calibrate
from blisscam.gaze.targets import fixations
from blisscam.results import read_summary


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("run", type=Path, metavar="DIR", help="the results of `blisscam run` on a calibration clip")
    add(
        "targets",
        type=Path,
        metavar="TARGETS.csv",
        help="frame, gaze_h_deg, gaze_v_deg[, last_frame]",
    )
    add("--out", type=Path, required=True, metavar="FILE.json")


def main(arguments: Namespace) -> None:
    track, size = arguments.run / "track.csv", read_summary(arguments.run)["input_size"]
    check_distinct(arguments.out, arguments.targets, track)
    targets, pupils, confidences = fixations(arguments.targets, track)
    model = calibrate(targets, pupils, confidences)
    save_calibration(arguments.out, model, size)
    errors = np.hypot(*([model.gaze(*pupil) for pupil in pupils] - targets).T)
    for target, error in zip(targets.tolist(), errors, strict=True):
        if error > 2:
            say(
                f"Warning: the target {tuple(target)} is {error:.1f} degrees off; check its frames."
            )
    print(
        f"{len(targets)} targets, fitted to {errors.mean():.2f} degrees on average: {arguments.out}"
    )
