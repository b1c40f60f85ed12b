"""The sections that set the sensor beside its rivals, the paper's figures and measured chips."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import numpy as np

from blisscam.flows.energy.constants import SETS, values
from blisscam.flows.energy.model import Model
from blisscam.flows.energy.systems import SEGMENTERS, SYSTEMS, sensor
from blisscam.report.charts import stacked_bars
from blisscam.report.sections import Section

PAPER_SAVINGS = {"NPU-Full": "4.0× (8.2× in its abstract)", "NPU-ROI": "1.6×", "S+NPU": "1.7×"}
PAPER_RATES = {30: "3.6×", 120: "4.0×", 500: "6.7×"}
MEASURED_CHIPS = {"Liu et al., IEDM 2020": 674, "Tsai et al., ISSCC 2025": 638}
"""Each whole chip's picojoules per pixel and frame, at 30 frames/s."""
SHIPPED, VIT = SEGMENTERS
_HOSTS = {SHIPPED: "our segmenter", VIT: "the paper's ViT"}
_CASES = list(product(SEGMENTERS, SYSTEMS))
_LABELS = [f"{system}, {_HOSTS[segmenter]}" for segmenter, system in _CASES]


def energy_section(model: Model, analog: str) -> Section:
    costs = [model.cost(system, segmenter, analog) for segmenter, system in _CASES]
    rows = [
        (label, f"{c.microjoules:.1f}", f"{model.saving(system, segmenter, analog):.1f}×", paper)
        for label, c, (segmenter, system) in zip(_LABELS, costs, _CASES, strict=True)
        for paper in [PAPER_SAVINGS.get(system, "") * (segmenter == VIT)]
    ]
    full, k = model.cost("NPU-Full", VIT, analog), values(model.tables[analog])
    note = (
        f"Modelled, with the sensor's logic scaled to {k['sensor_nm']:g} nm and a host at "
        f"{k['host_nm']:g} nm. With a ViT of the paper's size, the host takes "
        f"{100 * full.energy['Segmenter'] / full.microjoules:.0f} % of NPU-Full's energy; "
        "the paper has 60.1 %."
    )
    plot = stacked_bars(_LABELS, [c.energy for c in costs], "µJ a frame")
    header = ("System", "µJ", "Over BlissCam", "The paper")
    return Section(f"Figure 13: energy, with the constants of {analog}", header, rows, note, plot)


def _latency(model: Model) -> Section:
    costs = [model.cost(system, segmenter) for segmenter, system in _CASES]
    paper = {"NPU-Full": "1.4×", "NPU-ROI": "similar", "S+NPU": "similar"}
    rows = [
        (
            label,
            f"{c.milliseconds:.2f}",
            f"{c.milliseconds / model.cost('BlissCam', segmenter).milliseconds:.2f}×",
            paper.get(system, "") * (segmenter == VIT),
        )
        for label, c, (segmenter, system) in zip(_LABELS, costs, _CASES, strict=True)
    ]
    n, k = model.counts, values(model.tables[SETS[0]])
    note = (
        f"Our events take {n.event_cycles / k['sensor_mhz']:.1f} µs and the prediction "
        f"{n.npu_cycles / k['sensor_mhz']:.0f} µs. The paper's take {k['event_us']:g} and 150 µs."
    )
    plot = stacked_bars(_LABELS, [c.latency for c in costs], "ms from the start of the exposure")
    return Section(
        "Figure 14: latency", ("System", "ms", "Over BlissCam", "The paper"), rows, note, plot
    )


def _conventional(model: Model) -> Section:
    rows: list[tuple[object, ...]] = [
        (f"{chip}, quoted", pj, "") for chip, pj in MEASURED_CHIPS.items()
    ]
    for analog, table in model.tables.items():
        lines = sensor("NPU-Full", model.counts, values(table, frames_per_s=30), model.figures)
        pj = sum(line.pj for line in lines) / model.counts.pixels
        share = pj / np.mean(list(MEASURED_CHIPS.values()))
        rows.append((f"Our model, with the constants of {analog}", round(pj), f"{share:.2f}×"))
    note = (
        "A sensor that converts and sends every pixel, at 30 frames/s. The first set's conversion "
        "is derived from these chips, so its row checks only the rest. The model has no bias "
        "circuits, regulators or PLL, in any system."
    )
    header = ("Sensor", "pJ a pixel and frame", "Of the chips' mean")
    return Section("The conventional sensor, against measured chips", header, rows, note)


def _over_best(model: Model, analog: str = SETS[0], **changes: float) -> float:
    costs = [model.cost(system, SHIPPED, analog, **changes).microjoules for system in SYSTEMS]
    return min(costs[:-1]) / costs[-1]


def break_even_plot(model: Model) -> Callable[[Any], None]:
    def plot(axes: Any) -> None:
        adc, hold = np.geomspace(5, 1000, 24), np.geomspace(0.3, 100, 24)
        savings = [[_over_best(model, adc_pj=a, hold_nw=h) for a in adc] for h in hold]
        axes.contourf(adc, hold, savings, [0, 1], colors="#d1495b", alpha=0.15)
        lines = axes.contour(adc, hold, savings, [0.25, 0.5, 1, 2, 4], colors="#6b7683")
        axes.clabel(lines, fmt="%g×")
        for analog, table in model.tables.items():
            axes.plot(table["adc_pj"]["value"], table["hold_nw"]["value"], "o", label=analog)
        axes.set(
            xscale="log", yscale="log", xlabel="a conversion, pJ", ylabel="holding, nW a pixel"
        )

    return plot


def _break_even(model: Model) -> Section:
    rows = [(analog, f"{_over_best(model, analog):.2f}×") for analog in model.tables]
    note = (
        "The energy of the best of the other three systems over BlissCam's, with our segmenter. "
        "BlissCam loses in the shaded part, where converting a pixel is cheaper than holding it."
    )
    header = ("Constants", "Best rival over BlissCam")
    return Section("Where BlissCam stops winning", header, rows, note, break_even_plot(model))


def _sweep(
    title: str, unit: str, points: Sequence[int], curves: dict[str, list[float]], note: str
) -> Section:
    def plot(axes: Any) -> None:
        for label, savings in curves.items():
            axes.plot(points, savings, "o-", label=label)
        axes.set(xlabel=unit, ylabel="energy saving over NPU-Full", ylim=(0, None))

    rows = [(label, *(f"{s:.1f}×" for s in savings)) for label, savings in curves.items()]
    return Section(title, (unit, *map(str, points)), rows, note, plot)


def _sweeps(model: Model) -> list[Section]:
    rates, nodes = (30, 60, 120, 240, 500), (16, 22, 28, 45, 65)
    by_rate = {
        f"{analog}, {_HOSTS[s]}": [
            model.saving("NPU-Full", s, analog, frames_per_s=r) for r in rates
        ]
        for analog, s in product(model.tables, SEGMENTERS)
    }
    by_node = {
        f"{analog}, host at {host} nm": [
            model.saving("NPU-Full", VIT, analog, sensor_nm=nm, host_nm=host) for nm in nodes
        ]
        for analog, host in product(model.tables, (7, 22))
    }
    quoted = ", ".join(f"{saving} at {rate}" for rate, saving in PAPER_RATES.items())
    of_rate = f"With the same counts. The paper has {quoted}. `blisscam eval` adds the gaze error."
    of_node = (
        "With a ViT of the paper's size. The paper's text gives only its 4.0× at 22 and 7 nm, and "
        "says that the sensor's node matters more beside the 7 nm host."
    )
    return [
        _sweep("Figure 16: the saving by frame rate", "frames/s", rates, by_rate, of_rate),
        _sweep("Figure 17: the saving by the sensor's node", "nm", nodes, by_node, of_node),
    ]


def _sensitivity(model: Model) -> Section:
    def between(name: str, ends: Sequence[float], segmenter: str) -> str:
        savings = (model.saving("NPU-Full", segmenter, SETS[0], **{name: end}) for end in ends)
        return " to ".join(f"{saving:.1f}×" for saving in savings)

    rows = [
        (name, "{:g} to {:g}".format(*ends), *(between(name, ends, s) for s in SEGMENTERS))
        for name, entry in model.tables[SETS[0]].items()
        if "low" in entry and (ends := (entry["low"], entry["high"]))
    ]
    note = f"The saving over NPU-Full, with one constant of {SETS[0]} at the ends of its range."
    return Section("Sensitivity", ("Constant", "Range", *_HOSTS.values()), rows, note)


def comparison_sections(model: Model) -> list[Section]:
    sections = [energy_section(model, analog) for analog in model.tables]
    sections += [_break_even(model), _conventional(model), _latency(model)]
    return [*sections, *_sweeps(model), _sensitivity(model)]
