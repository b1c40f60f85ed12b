"""The report's sections on the sensor's own energy, at the process node of its layout."""

from typing import Any

from blisscam.flows.energy.constants import Table
from blisscam.flows.energy.model import Model
from blisscam.flows.energy.schedule import KINDS
from blisscam.flows.energy.systems import PARTS, cycles_of, logic, sensor
from blisscam.report.charts import stacked_bars
from blisscam.report.sections import Section


def _kind(source: str, table: Table) -> str:
    """A line's source, such as `activity in ASAP7` or `quoted (adc_pj)`."""
    return f"{table[source]['source'].partition(':')[0]} ({source})" if source in table else source


def frame_section(model: Model) -> Section:
    lines = {
        name: sensor("BlissCam", model.counts, model.as_measured(name), model.figures)
        for name in model.tables
    }
    rows: list[list[Any]] = []
    for alike in zip(*lines.values(), strict=True):
        kinds = (
            _kind(line.source, t) for line, t in zip(alike, model.tables.values(), strict=True)
        )
        microjoules = (f"{line.pj / 1e6:.3f}" for line in alike)
        rows.append([alike[0].name, *microjoules, "; ".join(dict.fromkeys(kinds))])
    rows.append(["The whole sensor", *(f"{model.sensor_uj(name):.3f}" for name in lines), ""])
    parts: list[dict[str, float]] = [dict.fromkeys(PARTS[:-1], 0.0) for _ in lines]
    for part, found in zip(parts, lines.values(), strict=True):
        for line in found:
            part[line.part] += line.pj / 1e6
    k = model.as_measured()
    return Section(
        f"A frame of the sensor, at {k['frames_per_s']:g} frames/s and {k['sensor_nm']:g} nm",
        ("Part", *(f"µJ, {name}" for name in lines), "From"),
        rows,
        f"The counts are from {model.counts.origin}. The two columns differ in their analog "
        "constants. The RAMs' energy is that of IHP's macros, times the ratio of the nodes. The "
        "simulation has no glitches, and the link's physical layer costs nothing while idle.",
        stacked_bars(list(lines), parts, "µJ a frame"),
    )


def kinds_section(model: Model) -> Section:
    chip, k = model.figures.chip, model.as_measured()
    cycles = cycles_of(model.counts, k)
    rows: list[tuple[object, ...]] = [
        (meaning, round(cycles[kind]), f"{pj:.3f}", f"{cycles[kind] * pj / 1e6:.3f}")
        for kind, meaning in KINDS.items()
        for pj in [sum(chip.pj.get(kind, {}).values())]
    ]
    total = sum(line.pj for line in logic(chip, cycles, k)) / 1e6
    rows += [("Leakage", "", "", f"{chip.leakage_uw / k['frames_per_s']:.3f}")]
    return Section(
        "The logic round the pixels, by kind of cycle",
        ("Kind", "Cycles", "pJ a cycle", "µJ"),
        [*rows, ("All, without the RAMs", round(sum(cycles.values())), "", f"{total:.3f}")],
        f"From {chip.origin}, at {chip.mhz:g} MHz and the typical corner, with the clock tree.",
    )


def input_sections(model: Model) -> list[Section]:
    """The sections that list the model's inputs."""
    counts = [
        (name, round(n) if n > 10 else f"{n:.3g}")
        for name, n in vars(model.counts).items()
        if name != "origin"
    ]
    constants = {
        (name, f"{entry['value']:,}", entry["source"]): None
        for name in next(iter(model.tables.values()))
        for entry in (table[name] for table in model.tables.values())
    }
    note = f"From {model.counts.origin}. The cycles follow from the chip's fixed schedule."
    return [
        Section("Counts", ("For a frame", ""), counts, note),
        Section("Constants", ("Name", "Value", "Source"), list(constants)),
    ]
