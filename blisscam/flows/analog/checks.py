"""The test scenes for the simulated pixels, and the measurements that the checks use."""

from dataclasses import dataclass, replace

import numpy as np

from blisscam.flows.analog.pixels import CODES, SIGMA, VOLTS_PER_CODE, Simulated
from blisscam.flows.analog.trace import CONFIG, Trace, writes
from golden import link, packets
from golden.link.wire import Opcode
from golden.sensor import Sensor
from golden.timing import CLOCK_HZ, Phase

FRAMES = 4
TOLERANCE = 0.01 * CODES

_STEPS = SIGMA * np.array(
    [[1.5, -1.5, 0.5], [-0.5, 1.5, -1.5], [-1.5, -0.5, 1.5], [0.5, 0.5, -0.5]]
)
CHANGING = np.cumsum(
    np.c_[[60, 230, 340, 470, 560, 720, 900, 880], np.tile(_STEPS, (2, 1))], axis=1
).T
"""Light in codes, as ``[frame, pixel]``. Each pixel has three changes of 0.5 or 1.5 σ."""

NEIGHBOURS = 12
SWEEP = np.r_[np.linspace(0, 940, 24).round(), 500 + np.arange(NEIGHBOURS)].reshape(-1, FRAMES).T
"""24 levels across the range, and then adjacent ones."""
NEAR_SIGMA = 450 + np.cumsum(
    np.r_[[[0] * 6], np.linspace(-1.7, 1.7, 18).reshape(6, 3).T * SIGMA], axis=0
)


@dataclass(frozen=True)
class Line:
    """The straight line fitted to the ADC's codes: its gain and its offset."""

    gain: float
    offset: float

    @classmethod
    def through(cls, run: Simulated) -> "Line":
        return cls(*np.polyfit(run.light.ravel(), run.codes.ravel(), 1).tolist())

    def error(self, light: np.ndarray, codes: np.ndarray) -> np.ndarray:
        return codes - self.offset - self.gain * light


def wrong_events(run: Simulated) -> int:
    return int(np.sum(run.events[1:] != (np.abs(np.diff(run.light, axis=0)) > SIGMA)))


def worst_error(run: Simulated, line: Line | None = None) -> float:
    return float(np.abs((line or Line.through(run)).error(run.light, run.codes)).max())


def steps(run: Simulated) -> np.ndarray:
    """The differences between the codes of successive light levels."""
    return np.diff(run.codes.ravel()[np.argsort(run.light.ravel())])


def droop(run: Simulated) -> float:
    """The most that a held frame changes across an exposure, in codes."""
    begins = run.trace.spans(Phase.RESET)[1:, 1] + 20
    ends = run.trace.spans(Phase.TRANSFER)[1:, 0] - 15
    before, after = (
        run.at("v(x.plate)", t) - run.at("v(x.minus)", t)
        for t in (run.times[begins], run.times[ends])
    )
    return float(np.abs(after - before).max() / VOLTS_PER_CODE)


def settling(run: Simulated) -> dict[str, int]:
    """For each timing register, the cycles that its phase needs to settle to within one code."""
    spans = {phase: run.trace.spans(phase)[1:] for phase in Phase}
    watched = {
        "reset_cycles": ("v(x.well)", spans[Phase.RESET]),
        "transfer_cycles": ("v(x.well)", spans[Phase.TRANSFER]),
        "auto_zero_cycles": ("v(x.minus)", spans[Phase.AUTO_ZERO]),
        "rise_cycles": ("", spans[Phase.RISE]),
        "rise_gap": ("", np.c_[spans[Phase.RISE][:, 1], spans[Phase.FALL][:, 1]]),
        "power_down_cycles": ("v(x.plate)", spans[Phase.POWER_DOWN]),
        "power_up_cycles": ("v(x.plate)", spans[Phase.POWER_UP]),
    }

    def cycles(wave: str, start: int, stop: int) -> int:
        middles = run.times[start:stop] + 0.5 / CLOCK_HZ
        values = run.at(wave, middles) if wave else 1.0 * run.comparators[start:stop]
        away = (np.abs(values - values[-1]) > VOLTS_PER_CODE).any(axis=1)
        return int(np.flatnonzero(np.r_[True, away])[-1]) + 1

    return {
        name: max(cycles(wave, *span) for span in each) for name, (wave, each) in watched.items()
    }


def swapped(trace: Trace, one: Phase, other: Phase) -> Trace:
    differ = (trace.phase >> one ^ trace.phase >> other) & 1
    return replace(trace, phase=trace.phase ^ differ * (1 << one | 1 << other))


def cut(trace: Trace, phase: Phase) -> Trace:
    """The trace with each pulse of ``phase`` shortened to its last cycle."""
    lines = trace.phase.copy()
    for start, stop in trace.spans(phase):
        lines[start : stop - 1] = 0
    return replace(trace, phase=lines)


def modelled(
    light: np.ndarray, power_up: np.ndarray, settings: dict[str, int]
) -> list[packets.FramePacket]:
    """The NumPy model's packets for the 2x2 array."""
    sensor = Sensor(CONFIG, lambda _, frame, roi: power_up[frame].reshape(2, 2).T[roi.slices[::-1]])
    for command in writes(settings):
        sensor.feed(command)
    frames = (link.frame(bytes([Opcode.FRAME16]) + row.astype("<u2").tobytes()) for row in light)
    parsed = (packets.parse(sensor.feed(frame)) for frame in frames)
    return [packet for packet in parsed if isinstance(packet, packets.FramePacket)]
