"""`blisscam sweep`

The command tries every combination of array size, pixel bits and budget. For each, it synthesises
the area, simulates the cycles, and measures the gaze error on synthetic eyes. Results are cached.

The report marks the Pareto front: the combinations that no other beats in area, cycles, error and
pixel reduction at once. Errors within 0.01 degrees count as equal, and so do reductions within 5
percent.
"""

import os
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path

from blisscam.files.arguments import within
from blisscam.learning.studies import sweep_report
from blisscam.learning.studies.sweep import sweep
from blisscam.report.sections import write_report


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="a folder for sweep.html and sweep.json",
    )
    usual = "(default %(default)s)"
    add(
        "--array-size",
        type=int,
        nargs="+",
        choices=(2, 4, 8, 16),
        default=[2, 4, 8],
        help=f"sides of the systolic array to try {usual}",
    )
    add(
        "--pixel-bits",
        type=int,
        nargs="+",
        choices=(8, 10),
        default=[8, 10],
        help=f"bits per pixel to try {usual}",
    )
    add(
        "--budget",
        type=within(0.011, 1, float),
        nargs="+",
        default=[0.011, 0.02, 0.055],
        metavar="F",
        help=f"budgets to try, as shares of the pixels {usual}",
    )
    add(
        "--subjects",
        type=within(1, 10**4),
        default=6,
        metavar="N",
        help=f"synthetic people on whom the error is measured {usual}",
    )
    add(
        "--jobs",
        type=within(1, 1024),
        default=min(os.cpu_count() or 1, 4),
        metavar="N",
        help=f"jobs to run in parallel {usual}",
    )


def main(arguments: Namespace) -> None:
    axes = arguments.array_size, arguments.pixel_bits, arguments.budget
    sizes, depths, budgets = (sorted(set(axis)) for axis in axes)
    points = sweep(sizes, depths, budgets, arguments.subjects, arguments.jobs)
    front = [point for point in points if not any(other.beats(point) for other in points)]

    sections = sweep_report.sections(points, front)
    intro = (
        "Area is synthesised, cycles are simulated, "
        f"and errors are on {arguments.subjects} synthetic subjects."
    )
    figures = {"points": [asdict(p) | {"pareto": p in front} for p in points]}
    write_report(arguments.out / "sweep.html", "Design sweep", intro, sections, figures)
    print(*sections, f"Report: {arguments.out / 'sweep.html'}", sep="\n")
