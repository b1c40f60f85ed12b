"""`blisscam calibrate`"""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

import numpy as np

from blisscam.errors import say
from blisscam.files import check_distinct
from blisscam.loop.results import read_summary
from blisscam.tracking.gaze.eye_model import save_calibration
from blisscam.tracking.gaze.fitting import calibrate
from blisscam.tracking.gaze.targets import fixations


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
    track, summary = arguments.run / "track.csv", read_summary(arguments.run)
    on_face = summary["eye"] if summary.get("view") == "face" else None
    check_distinct(arguments.out, arguments.targets, track)
    targets, pupils, confidences = fixations(arguments.targets, track, on_face=bool(on_face))
    model = replace(calibrate(targets, pupils, confidences), on_face=on_face)
    save_calibration(arguments.out, model, summary["input_size"])
    errors = np.hypot(*([model.gaze(*pupil) for pupil in pupils] - targets).T)
    for target, error in zip(targets.tolist(), errors, strict=True):
        if error > 2:
            say(
                f"Warning: the target {tuple(target)} is {error:.1f} degrees off; check its frames."
            )
    print(
        f"{len(targets)} targets, fitted to {errors.mean():.2f} degrees on average: {arguments.out}"
    )
