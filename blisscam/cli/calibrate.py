"""`blisscam calibrate`"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from blisscam.cli.loop_options import add_focal_length
from blisscam.errors import say
from blisscam.files import check_distinct
from blisscam.loop.results import read_summary
from blisscam.tracking.gaze.calibration import MISSED_DEGREES, calibrated
from blisscam.tracking.gaze.calibration_file import save_calibration
from blisscam.tracking.gaze.refracting_fit import Camera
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
    add_focal_length(add)


def main(arguments: Namespace) -> None:
    track, summary = arguments.run / "track.csv", read_summary(arguments.run)
    on_face = summary["eye"] if summary.get("view") == "face" else None
    check_distinct(arguments.out, arguments.targets, track)
    targets, seen = fixations(arguments.targets, track, on_face=bool(on_face))
    camera = Camera(summary["input_size"], arguments.focal_length)
    made = calibrated(targets, seen, camera, on_face)
    save_calibration(arguments.out, made.model, camera.size)
    for target, error, kept in zip(targets.tolist(), made.errors, made.kept, strict=True):
        if error > MISSED_DEGREES:
            fate = "" if kept else " and is left out"
            say(
                f"Warning: the target {tuple(target)} is {error:.1f} degrees off{fate}; "
                "check its frames."
            )
    print(f"{made.summary()}: {arguments.out}")
