"""The sections of `blisscam sweep`."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from blisscam.learning.studies.sweep import SAME_ERROR, SAME_REDUCTION, Point
from blisscam.report.sections import Section


def _pareto_plot(
    points: Sequence[Point], front: Sequence[Point], x: str, y: str, axes: Any
) -> None:
    for bits in sorted({point.pixel_bits for point in points}):
        chosen = [point for point in points if point.pixel_bits == bits]
        places = sorted((getattr(p, x), getattr(p, y)) for p in chosen)
        (line,) = axes.plot(*zip(*places, strict=True), "o-", mfc="none", label=f"{bits} bits")
        best = [p for p in chosen if p in front]
        axes.scatter(*([getattr(p, name) for p in best] for name in (x, y)), color=line.get_color())
    axes.set_ylim(0, 1.15 * max(getattr(point, y) for point in points))


def _area_plot(points: Sequence[Point], front: Sequence[Point], axes: Any) -> None:
    _pareto_plot(points, front, "gate_equivalents", "cycles", axes)
    for size, point in {p.array_size: p for p in points}.items():
        place = point.gate_equivalents, point.cycles
        axes.annotate(f"{size}×{size}", place, (6, 6), textcoords="offset points")
    axes.set(xlabel="gate equivalents", ylabel="cycles from the frame's end")


def _error_plot(points: Sequence[Point], front: Sequence[Point], axes: Any) -> None:
    _pareto_plot(points, front, "pixel_reduction", "error", axes)
    axes.set(xlabel="pixel reduction", ylabel="mean error, degrees")


def sections(points: Sequence[Point], front: Sequence[Point]) -> list[Section]:
    """The array decides area and cycles, and the budget reduction and error: a table for each."""
    builds = [p for p in points if p.budget == points[-1].budget]
    budgets = [p for p in points if p.array_size == points[-1].array_size]
    area = Section(
        f"Area against cycles, at budget {points[-1].budget:g}",
        ("Array", "Bits", "Gate eq.", "Memory bits", "Cycles", "Pareto"),
        [
            (
                f"{p.array_size}×{p.array_size}",
                *(p.pixel_bits, p.gate_equivalents, p.memory_bits, p.cycles),
                "●" * (p in front),
            )
            for p in builds
        ],
        "A filled point is one that no other beats in area, cycles, error and reduction at once. "
        f"Errors within {SAME_ERROR}° and reductions within {SAME_REDUCTION:.0%} count as equal.",
        partial(_area_plot, builds, front),
    )
    error = Section(
        "Reduction against error, for any array",
        ("Budget", "Bits", "Reduction", "Error", "Pareto"),
        [
            (
                *(f"{p.budget:g}", p.pixel_bits, f"{p.pixel_reduction:.1f}×", f"{p.error:.3f}°"),
                "●" * (p in front),
            )
            for p in budgets
        ],
        plot=partial(_error_plot, budgets, front),
    )
    return [area, error]
