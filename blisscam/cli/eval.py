"""`blisscam eval`

With DIR and `--reference`, the command scores a run. The reference's columns decide what is scored:

- `frame`, `pupil_x`, `pupil_y` and `diameter` give the pupil's hit rate and median error.
- Gaze targets, in either form that `blisscam calibrate` takes, give the accuracy and precision of
  the gaze. No frame is dropped as an outlier. The command also prints how many of the targets'
  frames have a gaze.

With `--out` alone, the command repeats the paper's studies on synthetic eyes, and writes them as
tables and plots.
"""

import math
import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from blisscam.cli import gaze_options, options
from blisscam.driver import SHIPPED_PROGRAM
from blisscam.errors import BlisscamError, plural, say
from blisscam.files.arguments import within
from blisscam.files.sheets import read_sheet
from blisscam.learning.studies import eval_report
from blisscam.learning.studies.catalogue import measure, studies
from blisscam.learning.studies.reference import read_places, read_reference, score
from blisscam.loop.results import read_summary
from blisscam.report.sections import write_report
from blisscam.tracking.gaze.targets import ANGLES, POSITIONS, Display, read_targets, score_gaze
from blisscam.tracking.gaze.track import read_gazes
from blisscam.tracking.learned import SHIPPED_SEGMENTER, LearnedTracker
from golden.systolic.program import Program


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("to score a clip").add_argument
    add("run", type=Path, nargs="?", metavar="DIR", help="the results of `blisscam run`")
    meaning = "known pupil positions, or gaze targets; see below"
    add("--reference", type=Path, metavar="CSV", help=meaning)
    gaze_options.add_display(parser)

    group = parser.add_argument_group("for the studies on synthetic eyes")
    add = group.add_argument
    add("--out", type=Path, metavar="DIR", help="folder for eval.html and eval.json")
    add(
        "--only",
        nargs="+",
        choices=list(studies(SHIPPED_PROGRAM, SHIPPED_SEGMENTER)),
        help="run only these studies",
    )
    add(
        "--subjects",
        type=within(1, 10**5),
        default=16,
        metavar="N",
        help="the number of synthetic people (default %(default)s)",
    )
    add(
        "--frames",
        type=within(1, 2000),
        default=45,
        metavar="N",
        help="the frames scored for each person (default %(default)s)",
    )
    options.add_seed(group, "the first subject")
    add(
        "--program",
        type=Path,
        default=SHIPPED_PROGRAM,
        metavar="FILE",
        help="an ROI network to use in place of the shipped one",
    )
    add(
        "--segmenter",
        type=Path,
        default=SHIPPED_SEGMENTER,
        metavar="FILE",
        help="a segmenter to use in place of the shipped one",
    )
    add(
        "--jobs",
        type=within(1, 1024),
        default=os.cpu_count() or 1,
        metavar="N",
        help="processes to run in parallel (default: one for each core)",
    )


def main(arguments: Namespace) -> None:
    if arguments.run and arguments.reference and not arguments.out:
        _score(arguments.run, arguments.reference, gaze_options.display_of(arguments))
    elif arguments.out and not arguments.run and not arguments.reference:
        _study(arguments)
    else:
        raise BlisscamError("give DIR and --reference to score a run, or --out for the studies")


def _score(run: Path, reference: Path, display: Display | None) -> None:
    """Scores the pupil, the gaze or both, depending on the reference's columns."""
    track = run / "track.csv"
    killed = track.exists() and not (run / "summary.json").exists()  # In an earlier release.
    summary = {} if killed else read_summary(run)
    rows = read_sheet(reference, ("frame",), ("diameter", *ANGLES, *POSITIONS))
    if not rows:
        raise BlisscamError(f"{reference} has only a header; list the frames to score")
    columns = set(rows[0]) - {"frame"}
    if "diameter" in columns or not columns:
        result = score(read_places(track), read_reference(reference))
        error = "no median error, as half of the frames or more have no pupil"
        if math.isfinite(result.median_pixels):
            error = f"median error {result.median_pixels:.2f} px"
            error += f" or {100 * result.median_share:.2f} % of the diameter"
        print(f"{plural(result.frames, 'frame')}, hit rate {100 * result.hit_rate:.1f} %, {error}")
    if columns - {"diameter"}:
        gazes = read_gazes(track)
        print(score_gaze(gazes, read_targets(reference, gazes, display)))
        if not (killed or summary.get("calibrated")):
            say("Warning: the run is not calibrated; apply a calibration with `blisscam gaze`.")


def _study(arguments: Namespace) -> None:
    Program.load(arguments.program), LearnedTracker(arguments.segmenter)
    every = studies(arguments.program, arguments.segmenter)
    chosen = {name: every[name] for name in arguments.only or every}
    seeds = range(arguments.seed, arguments.seed + arguments.subjects)
    variants = list({variant for study in chosen.values() for variant in study.rows.values()})
    results = measure(variants, seeds, arguments.frames, arguments.jobs)
    sections = [eval_report.section(name, study, results) for name, study in chosen.items()]
    facts = {name: getattr(arguments, name) for name in ("seed", "subjects", "frames")}
    figures = facts | {
        "studies": {name: eval_report.figures(s, results) for name, s in chosen.items()}
    }
    page = arguments.out / "eval.html"
    write_report(
        page,
        "Gaze accuracy on synthetic eyes",
        eval_report.INTRO.format(**facts),
        sections,
        figures,
    )
    print(*sections, f"Report: {page}", sep="\n")
