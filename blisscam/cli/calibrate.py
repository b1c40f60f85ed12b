"""`blisscam calibrate`

TARGETS.csv says where the person looked in which frames. It needs five or more targets that are not
in one line.

- `frame` and the optional `last_frame` give a range of frames, counted from 0.
- `gaze_h_deg` is the azimuth to the right, and `gaze_v_deg` is the elevation upwards. Rows with the
  same angles are one target.
- `screen_x` and `screen_y` can replace the angles. They are pixels from the screen's top left
  corner, and need all three screen options. For positions that run from 0 to 1, give
  `--screen-pixels 1x1`. The eye is assumed to face the middle of the screen.
- The file may use semicolons, tabs, decimal commas or UTF-16, and may begin with a title line.

The command prints two errors. The first is the accuracy that `run --calibration` gives on this same
clip. The second is the error at a target that is left out of the fit, and needs six targets. A
target that the person clearly missed is dropped from the fit, with a warning.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from blisscam.cli import gaze_options
from blisscam.errors import plural, say
from blisscam.files import check_distinct
from blisscam.loop.results import face_side, read_summary, slip_notes
from blisscam.tracking.gaze.calibration import MISSED_DEGREES, calibrated
from blisscam.tracking.gaze.calibration_file import save_calibration
from blisscam.tracking.gaze.follower import GazeFollower
from blisscam.tracking.gaze.refracting_fit import Camera
from blisscam.tracking.gaze.targets import read_targets, score_gaze
from blisscam.tracking.gaze.track import fixations_of, read_track, replay

MOST_TARGETS = 100
"""A moving target counts as a new target in every frame, so the fit takes an even subset."""


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("run", type=Path, metavar="DIR", help="the results of `blisscam run` on a calibration clip")
    meaning = "where the person looked in which frames; see below"
    add("targets", type=Path, metavar="TARGETS.csv", help=meaning)
    add("--out", type=Path, required=True, metavar="FILE.json", help="the calibration to write")
    gaze_options.add_focal_length(add)
    gaze_options.add_slip_filter(add)
    gaze_options.add_display(parser)


def main(arguments: Namespace) -> None:
    summary, display = read_summary(arguments.run), gaze_options.display_of(arguments)
    check_distinct(arguments.out, arguments.targets, path := arguments.run / "track.csv")
    track = read_track(path, on_face=bool(side := face_side(summary)))
    targets = read_targets(arguments.targets, track, display)
    angles, seen = fixations_of(targets, track)
    if empty := [t for t, frames in targets.items() if not any(track[n][1] for n in frames)]:
        say(
            f"Warning: the run has no pupil at {plural(len(empty), 'target')}, the first of them "
            f"at {empty[0][0]:.1f}, {empty[0][1]:.1f} degrees; check the frames."
        )

    every = 1 + len(seen) // (MOST_TARGETS + 1)
    pixel = summary.get("pixel_aspect", 1.0), 1.0
    camera = Camera(summary["input_size"], arguments.focal_length, pixel)
    made = calibrated(angles[::every], seen[::every], camera, side)
    save_calibration(arguments.out, made.model, camera.size, display.screen if display else None)

    follower = GazeFollower(made.model, on_face=bool(side), slip_filter=arguments.slip_filter)
    score = score_gaze(replay(track, follower), targets)
    for (h, v), kept in zip(angles[::every].tolist(), made.kept, strict=True):
        if (error := score.errors[h, v]) > MISSED_DEGREES or not kept:
            say(
                f"Warning: the target at frame {targets[h, v][0]} is {error:.1f} degrees off"
                f"{' and is left out of the fit' * (not kept)}; check its frames."
            )
    for note in slip_notes(follower.slips):
        say(f"{note}.")
    print(f"{made.summary(score.accuracy)}: {arguments.out}")
