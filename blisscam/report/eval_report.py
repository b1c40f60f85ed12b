"""The tables and plots of `blisscam eval`."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from blisscam.evaluation.studies import Study
from blisscam.evaluation.trial import Result, Variant
from blisscam.files import replacing
from blisscam.report.charts import chart
from blisscam.report.page import write_page

HEADER = ("", "Reduction", "Error across", "Error up", "Coverage", "Mean IoU")


def rows_of(study: Study, results: dict[Variant, Result]) -> list[list[str]]:
    several = len({series for series, _ in study.rows}) > 1
    return [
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


def _plot(name: str, study: Study, results: dict[Variant, Result]) -> str:
    with chart() as plot:
        axes = plot.axes
        if name in ("reduction", "sampling", "trackers"):
            for series in dict.fromkeys(series for series, _ in study.rows):
                points = [results[v] for (s, _), v in study.rows.items() if s == series]
                errors = [(p.error_h + p.error_v) / 2 for p in points]
                axes.plot([p.pixel_reduction for p in points], errors, "o-", label=series)
            axes.set(
                xscale="log",
                yscale="log",
                xlabel="pixel reduction",
                ylabel="mean error of both axes",
            )
            axes.xaxis.set_major_formatter("{x:g}×")
            axes.yaxis.set_major_formatter("{x:g}°")
            axes.set_xticks([1, 2, 5, 10, 20, 50, 100, 200])
            axes.set_yticks([0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5])
            axes.minorticks_off()
        else:
            places = np.arange(len(study.rows))
            for shift, axis, label in ((-0.2, "error_h", "across"), (0.2, "error_v", "up")):
                axes.bar(
                    places + shift,
                    [getattr(results[v], axis) for v in study.rows.values()],
                    0.4,
                    label=label,
                )
            axes.set_xticks(places, [point for _, point in study.rows])
            axes.set_ylabel("mean error, degrees")
            axes.xaxis.grid(False)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return plot.svg


def write_report(
    out: Path, chosen: dict[str, Study], results: dict[Variant, Result], **facts: Any
) -> None:
    sections = [
        {"title": study.title, "rows": rows_of(study, results), "plot": _plot(name, study, results)}
        for name, study in chosen.items()
    ]
    write_page(out / "eval.html", "eval.html", header=HEADER, sections=sections, **facts)
    figures = {
        name: [
            {"series": series, "point": point}
            | {k: v if v == v else None for k, v in vars(results[variant]).items()}
            for (series, point), variant in study.rows.items()
        ]
        for name, study in chosen.items()
    }
    with replacing(out / "eval.json") as draft:
        draft.write_text(
            json.dumps({"format_version": 1} | facts | {"studies": figures}, indent=2) + "\n"
        )
