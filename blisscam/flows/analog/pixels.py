"""Simulates pixels in SPICE, with ideal drivers that turn the RTL's phases into voltages."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from blisscam.errors import BlisscamError
from blisscam.flows.analog.ngspice import Waves, transient
from blisscam.flows.analog.trace import Trace
from golden.timing import CLOCK_HZ, Phase

SUPPLY, BOOSTED, CLEARED, REFERENCE = 1.8, 3.3, 2.0, 0.85
CODES = 1024
VOLTS_PER_CODE = 0.5 / CODES
COULOMBS_PER_CODE = 43e-18
"""270 electrons, so that the ramp covers the pixel's swing at every corner."""
BIAS, HOLDING_BIAS = 2e-6, 5e-9
"""Amperes in the comparator's first stage."""
PEDESTAL = -25
"""The ramp's resting level, in codes.

It is below black, so that the ramp crosses a dark pixel's level too.
"""
SIGMA = 60
EXPOSED_SHARE = 0.96
NODES = ("well", "sense", "plate", "minus", "plus", "first")
_EXACT = "reltol=2e-5 trtol=3"
_EDGE = 0.2
"""A driver's rise and fall time, as a fraction of a cycle."""


def _lines(trace: Trace) -> dict[str, np.ndarray]:
    """Each shared line's volts or amperes in each cycle. The drivers and DACs are ideal."""

    def during(*phases: Phase) -> np.ndarray:
        return trace.phase & sum(1 << phase for phase in phases) > 0

    def between(first: Phase, last: Phase, *, after: bool = False) -> np.ndarray:
        """High from the start of ``first`` (or its end, with ``after``) to the end of ``last``."""
        line = np.zeros(len(trace.phase), bool)
        for start, stop in zip(trace.spans(first), trace.spans(last), strict=True):
            line[start[int(after)] : stop[1]] = True
        return line

    compare, invert = between(Phase.RISE, Phase.FALL), between(Phase.RISE, Phase.FALL, after=True)
    # The sense node is cleared in power_up, so the first frame needs a clearing of its own.
    cycle, first_reset = np.arange(len(trace.phase)), trace.spans(Phase.RESET)[0]
    starting, powering = cycle < first_reset.mean(), cycle < first_reset[1]
    busy = between(Phase.TRANSFER, Phase.FALL) | between(Phase.POWER_DOWN, Phase.RAMP)
    codes = SIGMA * (1.0 * invert - during(Phase.RISE)) + trace.count * during(Phase.RAMP)
    codes += PEDESTAL * between(Phase.POWER_UP, Phase.RAMP)
    return {
        "drain": BOOSTED * during(Phase.RESET),
        "transfer": BOOSTED * during(Phase.TRANSFER),
        "clear": BOOSTED * (during(Phase.POWER_UP) | starting),
        "look": SUPPLY * (compare | between(Phase.POWER_DOWN, Phase.DECIDE) | powering),
        "loop": SUPPLY * during(Phase.AUTO_ZERO, Phase.POWER_DOWN, Phase.HOLD),
        "awake": SUPPLY * ~during(Phase.RAMP),
        "compare": SUPPLY * compare,
        "invert": SUPPLY * invert,
        "upright": SUPPLY * ~invert,
        "level": REFERENCE + VOLTS_PER_CODE * codes,
        "current": np.where(busy | powering, BIAS, HOLDING_BIAS),
    }


def piecewise(times: np.ndarray, values: np.ndarray) -> str:
    """A PWL source that steps at the start of a cycle. A ramp's steps are smoothed to a line."""
    changes = np.flatnonzero(np.diff(values)) + 1
    ramping = np.isclose(np.diff(values, prepend=0, append=0), VOLTS_PER_CODE)
    points = [(0.0, values[0])]
    for cycle in changes.tolist():
        if not ramping[cycle]:
            edge = min(times[cycle + 1] - times[cycle], times[cycle] - times[cycle - 1]) * _EDGE
            points += [(times[cycle], values[cycle - 1]), (times[cycle] + edge, values[cycle])]
        elif not ramping[cycle - 1]:
            points.append((times[cycle - 1], values[cycle - 1]))
        elif cycle % 8 == 0:  # The simulator must stop often enough to time a crossing.
            points.append((times[cycle], values[cycle]))
    return "pwl(" + "\n+ ".join(f"{time:.15f} {value:.9g}" for time, value in points) + ")"


@dataclass(frozen=True)
class Simulated:
    trace: Trace
    times: np.ndarray
    """The time at which each cycle starts, followed by the time at which the last one ends."""
    light: np.ndarray
    """In codes, as ``[frame, pixel]``. The priming frame is left out, as in ``codes``."""
    waves: list[Waves]
    """Each pixel's waveforms. Each pixel is simulated separately."""

    def at(self, wave: str, times: np.ndarray) -> np.ndarray:
        """Gives ``[time, pixel]``."""
        return np.stack([np.interp(times, one["time"], one[wave]) for one in self.waves], axis=-1)

    @cached_property
    def comparators(self) -> np.ndarray:
        """The comparators' outputs in the middle of each cycle, when the logic needs them."""
        return self.at("v(comparator)", self.times[:-1] + 0.5 / CLOCK_HZ) > SUPPLY / 2

    @property
    def events(self) -> np.ndarray:
        """A pixel has an event if its comparator is high at the end of rise or during fall."""
        rose = self.comparators[self.trace.spans(Phase.RISE)[:, 1] - 1]
        fell = [self.comparators[a:b].any(axis=0) for a, b in self.trace.spans(Phase.FALL)]
        return (rose | fell)[1:]

    @property
    def codes(self) -> np.ndarray:
        """The last count at which each comparator was low."""
        low = ~self.comparators * self.trace.count[:, None]
        return np.array([low[a:b].max(axis=0) for a, b in self.trace.spans(Phase.RAMP)[1:]])

    def joules(self, spans: np.ndarray) -> np.ndarray:
        """From each pixel's supply, as ``[span, pixel]``. Shared drivers are left out."""
        energies = []
        for waves in self.waves:
            time, power = waves["time"], -SUPPLY * waves["i(vdd)"]
            used = np.r_[0, np.cumsum(np.diff(time) * power[1:])]
            energies.append(np.diff(np.interp(self.times[spans], time, used))[:, 0])
        return np.transpose(energies)


def stretched(trace: Trace, fps: float) -> np.ndarray:
    """The cycles' start times. One cycle of each exposure is stretched to a real exposure.

    The cycles' lengths jitter by 0.2 %. On an even grid, ngspice sometimes lands a rounding error
    away from a source's breakpoint, and then misses all of that source's later breakpoints.
    """
    lengths = np.random.default_rng(0).normal(1, 0.002, len(trace.phase)) / CLOCK_HZ
    lengths[exposures(trace)] = EXPOSED_SHARE / fps
    return np.r_[0, np.cumsum(lengths)]


def primed(light: np.ndarray) -> np.ndarray:
    """Repeats the first frame, because the first frame after power-on can be some codes off."""
    return np.r_[light[:1], light]


def exposures(trace: Trace) -> np.ndarray:
    return (trace.spans(Phase.RESET)[:, 1] + trace.spans(Phase.TRANSFER)[:, 0]) // 2


def simulate(
    trace: Trace,
    light: np.ndarray,
    *,
    corner: str = "tt",
    fps: float = 120,
    all_convert: bool = True,
    driven: Trace | None = None,
) -> Simulated:
    """``driven`` is what reaches the pixels, if a fault makes that differ from ``trace``."""
    times, lines = stretched(trace, fps), _lines(driven or trace)
    circuit = [f"ibias supply diode {piecewise(times, lines.pop('current'))}"]
    circuit += [
        f"vsupply supply 0 {SUPPLY}",
        "xbias diode diode 0 n w=1.2 l=1",
        "ebias bias 0 diode 0 1",
    ]
    circuit += [f"vreference reference 0 {REFERENCE}", f"vcleared cleared 0 {CLEARED}"]
    circuit += [f"v{name} {name} 0 {piecewise(times, line)}" for name, line in lines.items()]
    circuit += [f"vdd vdd 0 {SUPPLY}", "x vdd light converting comparator pixel"]
    circuit += [f".ic v(x.{node})={REFERENCE}" for node in ("plate", "minus", "plus")]
    circuit += [".ic v(x.well)=0.5"]
    saved, waves = ["v(comparator)", "i(vdd)", *(f"v(x.{node})" for node in NODES)], []
    for n, codes in enumerate(primed(light).T):
        current = np.zeros(len(trace.phase))
        current[exposures(trace)] = codes * COULOMBS_PER_CODE * fps / EXPOSED_SHARE
        converting = trace.phase >> Phase.RAMP if all_convert else trace.converting >> n
        own = [f"vlight light 0 {piecewise(times, current)}"]
        own += [f"vconverting converting 0 {piecewise(times, SUPPLY * (converting & 1))}"]
        every = [current, *(line for name, line in lines.items() if name != "level")]
        edges = times[np.flatnonzero(np.diff(every).any(axis=0)) + 1]
        waves.append(_through(edges, circuit + own, times[-1], saved, corner))
    return Simulated(trace, times, light, waves)


def _through(
    edges: np.ndarray, circuit: list[str], end: float, saved: list[str], corner: str
) -> Waves:
    """Runs a transient that has a time point at each of ``edges``.

    The time steps span ten orders of magnitude, and ngspice sometimes fails or misses an edge. The
    run is then repeated with a different maximum step.
    """
    why = "it stepped over an edge"
    for microseconds in (200, 170, 130, 90):
        try:
            waves = transient(
                circuit, f"1n {end:.15f} 0 {microseconds}u", saved, corner, options=_EXACT
            )
        except BlisscamError as error:
            why = str(error)
            continue
        stops = waves["time"][np.searchsorted(waves["time"], edges - 1e-12)]
        if np.abs(stops - edges).max() < 1e-11:
            return waves
    raise BlisscamError(f"a pixel could not be simulated: {why}")
