"""`blisscam gaze`

The command reads only the run's results, so it needs neither the video nor the sensor. It writes a
new `track.csv` and `summary.json` to `--out`, and leaves the run unchanged.
"""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from blisscam.cli import gaze_options
from blisscam.errors import BlisscamError, plural, say
from blisscam.files import replacing
from blisscam.loop.results import (
    amend_track,
    face_side,
    read_summary,
    set_aside,
    slip_facts,
    slip_notes,
)
from blisscam.tracking.gaze.calibration_file import read_calibration
from blisscam.tracking.gaze.follower import GazeFollower
from blisscam.tracking.gaze.targets import ANGLES
from blisscam.tracking.gaze.track import read_track, replay


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("run", type=Path, metavar="DIR", help="the results of `blisscam run`")
    add(
        "--calibration",
        type=Path,
        required=True,
        metavar="FILE",
        help="a file from `blisscam calibrate`",
    )
    add("--out", type=Path, required=True, metavar="DIR", help="a folder for the new results")
    gaze_options.add_slip_filter(add)


def main(arguments: Namespace) -> None:
    run, out, summary = arguments.run, arguments.out, read_summary(arguments.run)
    model, _ = read_calibration(arguments.calibration, tuple(summary["input_size"]))
    if model.on_face != (side := face_side(summary)):
        made, seen = (
            f"a face's {eye} eye" if eye else "a close-up" for eye in (model.on_face, side)
        )
        raise BlisscamError(
            f"{arguments.calibration} is for {made} and {run} is of {seen}; calibrate on the same"
        )
    if out.exists() and out.samefile(run):
        raise BlisscamError(f"--out {out} is the run itself; name a new folder")
    track = read_track(run / "track.csv", on_face=bool(side))
    follower = GazeFollower(model, on_face=bool(side), slip_filter=arguments.slip_filter)
    gazes = replay(track, follower)

    set_aside(out, mode=False)
    amend_track(
        run / "track.csv",
        out / "track.csv",
        lambda row: dict(zip(ANGLES, gazes.get(int(row["frame"]), ("", "")), strict=True)),
    )
    summary |= {"calibrated": True, "slips": slip_facts(follower.slips)}
    with replacing(out / "summary.json") as draft:
        draft.write_text(json.dumps(summary, indent=2) + "\n")
    for note in slip_notes(follower.slips):
        say(f"{note}.")
    print(f"{plural(len(track), 'frame')}, gaze in {len(gazes)}: {out / 'track.csv'}")
