"""Draws the array's lines over one free-running frame of the simulated chip, for docs/chip.md."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.chip import closed_loop
from blisscam.engines.chip.engine import ChipEngine
from golden.config import Config
from golden.timing import CLOCK_HZ


def main(path: Path) -> None:
    with ChipEngine(Config()) as chip:
        closed_loop(chip, 2)
        timeline = chip.free_run(2, CLOCK_HZ // 2000, CLOCK_HZ // 2000 * 95 // 100)
    first, second = timeline.frames()
    start, end = first["Exposure"][1] - 2000, second["Eventification"][0] + 300
    edges = np.unique(np.clip(np.concatenate([*timeline.pulses.values()], axis=None), start, end))
    places = np.r_[0, np.cumsum(np.log(2 + np.diff(edges)) ** 1.5)]

    figure = Figure((10, 4.8), layout="constrained")
    axes = figure.subplots()
    for row, pulses in enumerate(timeline.pulses.values()):
        high = [any(a <= cycle < b for a, b in pulses) for cycle in edges[:-1]]
        axes.stairs(
            0.65 * np.array(high) - row, places, baseline=-row, fill=True, alpha=0.2, color="C0"
        )
        axes.stairs(0.65 * np.array(high) - row, places, baseline=None, color="C0")
    marks = [span[0] for name, span in first.items() if name not in ("Exposure", "Link")]
    marks += [first["Link"][1], second["Eventification"][0]]
    times = [f"{(cycle - first['Exposure'][1]) * 1e6 / CLOCK_HZ:.1f}" for cycle in marks]
    axes.set_xticks(np.interp(marks, edges, places), times)
    axes.set_yticks(0.3 - np.arange(len(timeline.pulses)), list(timeline.pulses))
    axes.set(xlabel="µs from the end of the exposure, not to scale", xlim=(0, places[-1]))
    axes.xaxis.grid(alpha=0.4)
    axes.spines[:].set_visible(False)
    figure.savefig(path, dpi=100, metadata={"Software": None})


if __name__ == "__main__":
    main(Path(sys.argv[1]))
