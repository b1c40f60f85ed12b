"""The sections of `blisscam eval`."""

import math
from functools import partial
from typing import Any

import numpy as np

from blisscam.learning.studies.catalogue import Study
from blisscam.learning.studies.trial import Result, Variant
from blisscam.report.sections import Section

INTRO = (
    "{subjects} unseen subjects, {frames} frames each after a nine-point calibration, with sensor "
    "noise and the bit-exact model in the loop. Errors are means over the frames with an open eye "
    "and a gaze; coverage is the share of open-eye frames that got one. IoU is over the pixels of "
    "all ROIs. The rendered cornea does not refract and the subjects fixate exactly, so real "
    "errors will be larger."
)
Results = dict[Variant, Result]


def _against_reduction(study: Study, results: Results, axes: Any) -> None:
    for series in dict.fromkeys(series for series, _ in study.rows):
        points = [results[variant] for (name, _), variant in study.rows.items() if name == series]
        errors = [(point.error_h + point.error_v) / 2 for point in points]
        axes.plot([point.pixel_reduction for point in points], errors, "o-", label=series)
    axes.set(xscale="log", xlabel="pixel reduction", ylabel="mean error, degrees", ylim=(0, None))
    axes.set_xticks(ticks := [1, 2, 5, 10, 20, 50, 100, 200], [f"{tick}×" for tick in ticks])
    axes.minorticks_off()


def _bars(study: Study, results: Results, axes: Any) -> None:
    places, points = (
        np.arange(len(study.rows)),
        [results[variant] for variant in study.rows.values()],
    )
    axes.bar(places - 0.2, [point.error_h for point in points], 0.4, label="across")
    axes.bar(places + 0.2, [point.error_v for point in points], 0.4, label="up")
    axes.set_xticks(places, [name for _, name in study.rows])
    axes.set_ylabel("mean error, degrees")
    axes.xaxis.grid(False)


def section(name: str, study: Study, results: Results) -> Section:
    several = len({series for series, _ in study.rows}) > 1
    rows = [
        [
            f"{series}, {point}" if several else point,
            f"{result.pixel_reduction:.1f}×",
            *("–" if math.isnan(e) else f"{e:.2f}°" for e in (result.error_h, result.error_v)),
            f"{100 * result.coverage:.1f} %",
            f"{np.mean(result.iou):.3f}" if result.iou else "–",
        ]
        for (series, point), variant in study.rows.items()
        for result in [results[variant]]
    ]
    header = ("", "Reduction", "Error across", "Error up", "Coverage", "Mean IoU")
    plot = _against_reduction if several or name == "reduction" else _bars
    return Section(study.title, header, rows, plot=partial(plot, study, results))


def figures(study: Study, results: Results) -> list[dict[str, Any]]:
    """For JSON, which has no NaN."""
    return [
        {"series": series, "point": point}
        | {k: v if v == v else None for k, v in vars(results[variant]).items()}
        for (series, point), variant in study.rows.items()
    ]
