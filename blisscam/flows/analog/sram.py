"""The power-up state of 6T SRAM cells: their mismatch, their noise and their data retention."""

from dataclasses import dataclass

import numpy as np
from scipy import constants, optimize, stats

from blisscam.errors import BlisscamError
from blisscam.flows.analog.ngspice import transient
from blisscam.flows.analog.pixels import SUPPLY, piecewise
from blisscam.flows.analog.trace import Trace
from golden.registers import POWER_UP_BITS
from golden.timing import CLOCK_HZ, Phase

CELLS, BATCH = 160, 20
"""Cells are simulated in batches, because a run's time grows much faster than its size."""
NODE_FARADS, NOISE_STEP, WAKING_SECONDS = 1.2e-15, 20e-12, 8e-9


@dataclass(frozen=True)
class Ladder:
    """Cells that were each given a known offset voltage, and the bit that each woke with."""

    offsets: np.ndarray
    woke: np.ndarray

    @property
    def spread(self) -> float:
        """The standard deviation, in volts, of the noise or mismatch added to the offsets."""
        signed = np.where(self.woke, -self.offsets, self.offsets)
        best = optimize.minimize_scalar(
            lambda log: -stats.norm.logcdf(signed / np.exp(log)).sum(), bounds=(-10, 0)
        )
        return float(np.exp(best.x))


def _woken(shared: list[str], cells: list[list[str]], times: str, corner: str) -> np.ndarray:
    """Each cell's bit after power-up.

    ``cells`` has each cell's netlist lines. Cell n is on the supply rail of pixel n // 10.
    """
    woke = []
    for first in range(0, len(cells), BATCH):
        numbers = range(first, first + BATCH)
        circuit = [f"vdd vdd 0 {SUPPLY}", *shared, *(line for n in numbers for line in cells[n])]
        # The power switch also grounds the rail when it is off.
        for pixel in {n // POWER_UP_BITS for n in numbers}:
            circuit += [
                f"xon{pixel} rail{pixel} off vdd vdd p w=1",
                f"xoff{pixel} rail{pixel} off 0 n",
            ]
        names = [f"v(q{n})" for n in numbers]
        try:
            waves = transient(circuit, times, names, corner, seed=first + 1)
        except BlisscamError:  # Now and then the noise leaves ngspice with no step that converges.
            waves = transient(circuit, times, names, corner, seed=first + 2)
        woke += [waves[name][-1] > SUPPLY / 2 for name in names]
    return np.array(woke)


def power_cycled(trace: Trace, *, cleared: bool) -> np.ndarray:
    """The bits of mismatched cells that held 1 before the RTL's power_down and power_up.

    With ``cleared``, their word line is high in power_down, and their bit lines are low.
    """
    (start, down), (up, stop) = trace.spans(Phase.POWER_DOWN)[0], trace.spans(Phase.POWER_UP)[0]
    cycles = np.arange(start - 5, stop)
    times, off = (cycles - cycles[0]) / CLOCK_HZ, (cycles >= start) & (cycles < up)
    circuit = [f"voff off 0 {piecewise(times, SUPPLY * off)}"]
    circuit += [f"vword word 0 {piecewise(times, SUPPLY * cleared * off * (cycles < down))}"]
    cells = [
        [f"x{n} rail{n // POWER_UP_BITS} word q{n} qb{n} cell", f".ic v(q{n})={SUPPLY} v(qb{n})=0"]
        for n in range(CELLS // 2)
    ]
    return _woken(circuit, cells, f"1n {times[-1]}", "tt_mm")


def ladder(*, noise: bool) -> Ladder:
    """Simulates matched cells with noise, or mismatched cells without noise.

    ngspice's transistors make no noise in a transient. So each node starts with its kT/C noise, and
    gets the full shot noise of the cell's current, which is more than a transistor really has.
    """
    rng, offsets = np.random.default_rng(0), np.linspace(-1, 1, CELLS) * (0.03 if noise else 0.12)
    shared, cells = [f"voff off 0 pwl(0 {SUPPLY} 0.4n 0)"], []
    for n, offset in enumerate(offsets):
        circuit = [
            f"vcell{n} rail{n // POWER_UP_BITS} own{n} 0",
            f"x{n} own{n} 0 q{n} qb{n} cell offset={offset}",
        ]
        for node in (f"q{n}", f"qb{n}") if noise else ():
            start = rng.normal(0, np.sqrt(constants.k * 300 / NODE_FARADS))
            amperes = f"sqrt({constants.e / NOISE_STEP}*sqrt(i(vcell{n})*i(vcell{n})+1e-16))"
            circuit += [
                f"vdice{node} dice{node} 0 trnoise(1 {NOISE_STEP} 0 0)",
                f"bshot{node} {node} 0 i=v(dice{node})*{amperes}",
                f".ic v({node})={start}",
            ]
        cells.append(circuit)
    times = f"{NOISE_STEP} {WAKING_SECONDS} uic"
    return Ladder(offsets, _woken(shared, cells, times, "tt" if noise else "tt_mm"))
