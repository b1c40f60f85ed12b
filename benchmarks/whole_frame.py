"""Checks the energy that is weighted from kinds of cycle against a frame simulated at once.

python -m benchmarks.whole_frame KIT OUT CLIP, after `blisscam energy --pdk KIT --out OUT`.
The frame is the fourth of CLIP, and it runs for all the cycles of its period.
"""

import sys
from dataclasses import replace
from functools import reduce
from operator import add
from pathlib import Path

from benchmarks.clips import model_loop
from blisscam.driver import SHIPPED_PROGRAM
from blisscam.engines.choice import Build
from blisscam.flows.asic.kit import find_kit
from blisscam.flows.energy.constants import read_constants, values
from blisscam.flows.energy.figures import Figures
from blisscam.flows.energy.measure import top_figures
from blisscam.flows.energy.netlist import Netlist
from blisscam.flows.energy.rigs import ChipRig
from blisscam.flows.energy.simulator import Simulator
from blisscam.flows.energy.systems import cycles_of, logic
from blisscam.learning.studies.counts import Tally, mean_counts, measure_workload
from blisscam.loop.setup import Setup
from blisscam.report.terminal import format_table
from blisscam.video.sources import Input
from golden.systolic.program import Program


def compare(folder: Path, out: Path, clip: str) -> dict[str, tuple[float, float]]:
    """Each block's microjoules: weighted from OUT's figures, and simulated at once."""
    kit, setup = find_kit(folder), Setup(Input(clip, frames=4), Build(fit="shipped"))
    config, chip = setup.build.config(chip=True), Figures.read(out / "activity.json").chip
    workload = measure_workload(setup)
    workload = replace(workload, excerpt=workload.excerpt[-2:])
    loop = model_loop(config, setup.settings)
    last = [Tally.of(loop.step(image)) for image in workload.excerpt][-1]
    counts = mean_counts("", [last], config, Program.load(SHIPPED_PROGRAM), setup.settings)
    k = values(read_constants(), sensor_nm=chip.nm, sensor_mhz=chip.mhz)
    cycles = cycles_of(counts, k)

    netlist = Netlist((out / "chip/netlist.v").read_text(encoding="utf-8"), kit)
    simulator = Simulator(netlist)
    ChipRig(simulator, config, exposure=round(cycles["idle"])).play(workload.commands(config))
    simulator.activity = {"frame": reduce(add, simulator.counted().values())}
    simulated = top_figures(out / "chip", kit, config, simulator, {"frame": 1})
    at_once = {line.name: line.pj / 1e6 for line in logic(simulated, {"frame": 1}, k)}
    return {line.name: (line.pj / 1e6, at_once[line.name]) for line in logic(chip, cycles, k)}


if __name__ == "__main__":
    found = compare(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3])
    found["All"] = sum(a for a, _ in found.values()), sum(b for _, b in found.values())
    rows = [
        (name, f"{a:.4f}", f"{b:.4f}", f"{100 * (a / b - 1):+.1f} %")
        for name, (a, b) in found.items()
    ]
    print(format_table(("Block", "Weighted, µJ", "At once, µJ", "Difference"), rows))
