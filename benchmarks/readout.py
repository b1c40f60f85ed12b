"""Cycles and bits for each event against event density, on 32x32 pixels; writes a plot if asked.

Ours is the simulated RTL. The others are models that count one cycle for each arbitration and one
for each word on the bus, which is kind to them: it leaves out the depth of an arbiter tree.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from amaranth.sim import Simulator

from blisscam.report.charts import save_plots
from blisscam.report.terminal import format_table
from hw.modes.events.rings import TokenRings

SIDE, GROUP, TRIALS = 32, 8, 4
DENSITIES = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0)
_AXIS_BITS, _GROUP_BITS = SIDE.bit_length() - 1, (SIDE // GROUP).bit_length() - 1


def simulate(bursts: np.ndarray) -> list[int]:
    """The cycles from each ``[row, server]`` burst of requests until its last is served."""
    rings, cycles = TokenRings(columns=bursts.shape[2], rows=SIDE), []

    async def drive(context: Any) -> None:
        context.set(rings.bank0.ready, 1)
        for burst in bursts:
            waiting = int.from_bytes(np.packbits(burst, bitorder="little").tobytes(), "little")
            cycles.append(0)
            while waiting:
                context.set(rings.requests, waiting)
                waiting &= ~context.get(rings.taken)
                cycles[-1] += 1
                await context.tick()

    simulator = Simulator(rings)
    simulator.add_clock(1e-6)
    simulator.add_testbench(drive)
    simulator.run()
    return cycles


def measure() -> dict[str, np.ndarray]:
    """By scheme: cycles and bits for each event, at each density. An event has a polarity."""
    rng, counts = np.random.default_rng(0), np.rint(np.multiply(DENSITIES, SIDE**2))
    ranks = rng.permuted(np.tile(np.arange(SIDE**2), (len(counts), TRIALS, 1)), axis=2)
    pixels = (ranks < counts[:, None, None]).reshape(-1, SIDE, SIDE)
    grouped = pixels.reshape(-1, SIDE, SIDE // GROUP, GROUP).max(axis=3)
    events, groups, rows = pixels.sum(axis=(1, 2)), grouped.sum(axis=(1, 2)), pixels.any(2).sum(1)
    word, group_word = _AXIS_BITS + 1, _GROUP_BITS + 2 * GROUP
    totals = {
        "Token rings": (simulate(pixels), events * (_AXIS_BITS + word)),
        f"Token rings, groups of {GROUP}": (simulate(grouped), groups * (_AXIS_BITS + group_word)),
        "Full scan, a pixel a cycle": (0 * events + SIDE**2, 0 * events + 2 * SIDE**2),
        "Word-parallel AER": (3 * events, events * (_AXIS_BITS + word)),
        "Word-serial AER": (2 * rows + 2 * events, (rows + events) * (word + 1)),
        "Group AER": (2 * rows + groups, rows * word + groups * (group_word + 1)),
    }
    return {
        name: np.reshape(np.divide(both, events), (2, -1, TRIALS)).mean(axis=2)
        for name, both in totals.items()
    }


def main(plot: str | None = None) -> None:
    results = measure()
    header = ("Cycles (bits) an event", *(f"{100 * density:g} %" for density in DENSITIES[::2]))
    rows = [[name, *(f"{c:.2f} ({b:.1f})" for c, b in r.T[::2])] for name, r in results.items()]
    print(format_table(header, rows))

    def draw(axes: Any, index: int) -> None:
        for name, result in results.items():
            style = "o-" if name.startswith("Token") else "--"
            axes.loglog(DENSITIES, result[index], style, label=name, markersize=3)
        axes.set(
            xlabel="share of the pixels with an event",
            ylabel=f"{('cycles', 'bits')[index]} an event",
        )

    if plot:
        save_plots(Path(plot), lambda axes: draw(axes, 0), lambda axes: draw(axes, 1))


if __name__ == "__main__":
    main(*sys.argv[1:])
