"""`blisscam sweep`"""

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
    add("--out", type=Path, required=True, metavar="DIR", help="for sweep.html and sweep.json")
    usual = "(default %(default)s)"
    add("--array-size", type=int, nargs="+", choices=(2, 4, 8, 16), default=[2, 4, 8], help=usual)
    add("--pixel-bits", type=int, nargs="+", choices=(8, 10), default=[8, 10], help=usual)
    add(
        "--budget",
        type=within(0.011, 1, float),
        nargs="+",
        default=[0.011, 0.02, 0.055],
        metavar="F",
        help=usual,
    )
    add("--subjects", type=within(1, 10**4), default=6, metavar="N", help=f"for the error {usual}")
    add(
        "--jobs", type=within(1, 1024), default=min(os.cpu_count() or 1, 4), metavar="N", help=usual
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
