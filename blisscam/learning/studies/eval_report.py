"""The sections of `blisscam eval`."""

import math
from functools import partial
from typing import Any

import numpy as np

from blisscam.flows.energy.comparisons import VIT
from blisscam.flows.energy.figures import Figures
from blisscam.flows.energy.model import Model, read_tables
from blisscam.learning.studies.catalogue import Study
from blisscam.learning.studies.counts import mean_counts
from blisscam.learning.studies.trial import Result, Variant
from blisscam.report.sections import Section
from golden.config import Config
from golden.systolic.program import Program

INTRO = (
    "{subjects} unseen subjects, {frames} frames each after a nine-point calibration, with sensor "
    "noise and the bit-exact model in the loop. Errors are means over the frames with an open eye "
    "and a gaze, with their standard deviations in brackets. Coverage is the share of open-eye "
    "frames that got a gaze. IoU is over the pixels of all ROIs. The rendered cornea does not "
    "refract and the subjects fixate exactly, so real errors will be larger. Energy is modelled, "
    "as in `blisscam energy`, with a ViT of the paper's size on the host."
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


def _energy(name: str, study: Study, results: Results) -> dict[str, list[str]]:
    """More columns for the two studies in which the paper gives energy. The host has its ViT."""
    if name not in ("rate", "reuse"):
        return {}
    figures, tables, models = Figures.read(), read_tables(), []
    for variant in study.rows.values():
        program, tallies = Program.load(variant.program), results[variant].tallies
        counts = mean_counts("", tallies, Config(), program, variant.settings)
        models.append((Model(counts, figures, tables), variant.fps))
    if name == "rate":
        return {
            f"Saving, {analog}": [
                f"{model.saving('NPU-Full', VIT, analog, frames_per_s=fps):.1f}×"
                for model, fps in models
            ]
            for analog in tables
        }
    energies = {
        system: np.array([model.cost(system, VIT).microjoules for model, _ in models])
        for system in ("NPU-ROI", "BlissCam")
    }
    return {
        f"{system} saves": [f"{share:.2f} %" for share in 100 * (1 - each / each[0])]
        for system, each in energies.items()
    }


def section(name: str, study: Study, results: Results) -> Section:
    several = len({series for series, _ in study.rows}) > 1
    energy = _energy(name, study, results)
    rows = [
        [
            f"{series}, {point}" if several else point,
            f"{result.pixel_reduction:.1f}×",
            _error(result.error_h, result.deviation_h),
            _error(result.error_v, result.deviation_v),
            f"{100 * result.coverage:.1f} %",
            f"{np.mean(result.iou):.3f}" if result.iou else "–",
            *(column[index] for column in energy.values()),
        ]
        for index, ((series, point), variant) in enumerate(study.rows.items())
        for result in [results[variant]]
    ]
    header = ("", "Reduction", "Error across", "Error up", "Coverage", "Mean IoU", *energy)
    plot = _against_reduction if several or name == "reduction" else _bars
    note = study.paper and f"The paper, on real eyes: {study.paper}"
    return Section(study.title, header, rows, note, partial(plot, study, results))


def _error(mean: float, deviation: float) -> str:
    return "–" if math.isnan(mean) else f"{mean:.2f}° ({deviation:.2f})"


def figures(study: Study, results: Results) -> list[dict[str, Any]]:
    """For JSON, which has no NaN."""
    return [
        {"series": series, "point": point}
        | {k: v if v == v else None for k, v in vars(results[variant]).items() if k != "tallies"}
        for (series, point), variant in study.rows.items()
    ]
