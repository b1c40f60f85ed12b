"""`blisscam sweep`"""

import os
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path
from typing import Any

from blisscam.commands.options import within
from blisscam.report.sections import Section, write_report
from blisscam.sweep import Point, sweep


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
        default=[0.011, 0.055],
        metavar="F",
        help=usual,
    )
    add("--subjects", type=within(1, 10**4), default=6, metavar="N", help=f"for the error {usual}")
    add(
        "--jobs", type=within(1, 1024), default=min(os.cpu_count() or 1, 4), metavar="N", help=usual
    )


def main(arguments: Namespace) -> None:
    arguments.out.mkdir(parents=True, exist_ok=True)
    axes = (
        sorted(set(axis)) for axis in (arguments.array_size, arguments.pixel_bits, arguments.budget)
    )
    sizes, depths, budgets = axes
    points = sweep(sizes, depths, budgets, arguments.subjects, arguments.jobs)
    front = [point for point in points if not any(other.beats(point) for other in points)]

    def plot(axes: Any) -> None:
        for budget in budgets:
            chosen: list[Point] = [p for p in points if p.budget == budget]
            best = sorted((p for p in chosen if p in front), key=lambda p: p.gate_equivalents)
            (line,) = axes.plot(
                [p.gate_equivalents for p in best],
                [p.cycles for p in best],
                "o-",
                label=f"budget {budget:g}",
            )
            axes.plot(
                [p.gate_equivalents for p in chosen],
                [p.cycles for p in chosen],
                "o",
                fillstyle="none",
                color=line.get_color(),
            )
        for p in {p.array_size: p for p in points}.values():
            axes.annotate(
                f"{p.array_size}×{p.array_size}",
                (p.gate_equivalents, p.cycles),
                (6, 6),
                textcoords="offset points",
            )
        axes.set(xlabel="gate equivalents", ylabel="cycles from the frame's end", ylim=(0, None))

    header = (
        "Array",
        "Bits",
        "Budget",
        "Gate eq.",
        "Memory bits",
        "Cycles",
        "Reduction",
        "Error",
        "Pareto",
    )
    rows = [
        (
            f"{p.array_size}×{p.array_size}",
            p.pixel_bits,
            p.budget,
            p.gate_equivalents,
            p.memory_bits,
            p.cycles,
            f"{p.pixel_reduction:.1f}×",
            f"{p.error:.3f}°",
            "●" * (p in front),
        )
        for p in points
    ]
    note = "A filled point is one that no other beats in area, cycles, error and reduction at once."
    section = Section("Builds and budgets", header, rows, note, plot)
    intro = (
        "Area is synthesised, cycles are simulated, "
        f"and errors are on {arguments.subjects} synthetic subjects."
    )
    figures = {"points": [asdict(p) | {"pareto": p in front} for p in points]}
    write_report(arguments.out / "sweep.html", "Design sweep", intro, [section], figures)
    print(section, f"Report: {arguments.out / 'sweep.html'}", sep="\n")
