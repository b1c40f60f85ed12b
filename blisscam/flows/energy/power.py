"""Computes energy from a layout and its switching activity, with OpenSTA."""

import re
import shutil
from dataclasses import dataclass
from pathlib import Path

from blisscam.errors import BlisscamError
from blisscam.flows.asic import openroad
from blisscam.flows.energy.netlist import Netlist
from blisscam.flows.energy.simulator import Activity, saif

SCRIPT = Path(__file__).with_name("power.tcl")
LEAST_ANNOTATED = 0.98
"""The share of pins that must have activity data.

OpenSTA guesses the activity of the others, and its guess can be several times too high.
"""


@dataclass(frozen=True)
class Power:
    """Each cell's energy and leakage. For a RAM, only the charging of its outputs is counted."""

    dynamic_pj: dict[str, dict[str, float]]
    """By kind of cycle and then by cell, summed over all cycles of that kind."""
    leakage_uw: dict[str, float]
    input_pf: dict[str, float]
    """The load on each bit of the input ports."""


def power(layout: Path, netlist: Netlist, activity: dict[str, Activity], mhz: float) -> Power:
    """``layout`` is a folder of `blisscam asic`. The SAIF files are left in it."""
    shutil.rmtree(folder := layout / "activity", ignore_errors=True)
    folder.mkdir()
    for kind, counted in activity.items():
        text, pins = saif(netlist, counted, round(1e6 / mhz))
        (folder / f"{kind}.saif").write_text(text, encoding="utf-8")
    shutil.copyfile(SCRIPT, layout / "scripts" / SCRIPT.name)
    openroad.run(SCRIPT.stem, layout)
    log = layout / "logs/power.log"
    found = re.findall(r"Annotated (\d+) pin", log.read_text("utf-8", "replace"))
    annotated = min(map(int, found)) if len(found) == len(activity) else 0
    if annotated < LEAST_ANNOTATED * pins:
        raise BlisscamError(
            f"only {annotated} of {pins} pins got their activity, so the power would be a guess; "
            f"remove {layout} and try again, or see {log}"
        )

    dynamic: dict[str, dict[str, float]] = {kind: {} for kind in activity}
    leakage = {}
    for kind, counted in activity.items():
        for cell, (internal, switching, leaking) in _rows(folder / f"{kind}.tsv").items():
            is_logic = cell not in netlist.macros
            dynamic[kind][cell] = 1e6 * (is_logic * internal + switching) * counted.cycles / mhz
            leakage[cell] = 1e6 * is_logic * leaking
    loads = {port: 1e12 * farads for port, (farads,) in _rows(folder / "inputs.tsv").items()}
    return Power(dynamic, leakage, loads)


def _rows(path: Path) -> dict[str, list[float]]:
    lines = path.read_text(encoding="utf-8").replace("\\", "").splitlines()
    return {name: list(map(float, rest)) for name, *rest in (line.split("\t") for line in lines)}
