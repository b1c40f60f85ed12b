"""The study as tables and plots, and its verdicts."""

from typing import Any

import numpy as np
from scipy import stats

from blisscam.flows.analog import checks
from blisscam.flows.analog.checks import TOLERANCE, Line
from blisscam.flows.analog.pixels import SIGMA, Simulated
from blisscam.flows.analog.study import Study
from blisscam.report.sections import Section
from golden import timing
from golden.timing import Phase

MARGIN = 1.5
"""A phase's default length must be at least this many times its slowest settling time."""
_DEFAULTS = {name: value for name, _, value, _ in timing.settings()}


def _ramp_energies(run: Simulated) -> tuple[float, float]:
    """The ramp's energy in a converted pixel and in a skipped pixel, in picojoules."""
    ramps = run.trace.spans(Phase.RAMP)
    converted = run.trace.converting[ramps[:, 0], None] >> np.arange(4) & 1 > 0
    energies = 1e12 * run.joules(ramps)
    return float(energies[converted].mean()), float(energies[~converted].mean())


def constants(study: Study) -> dict[str, float]:
    """The simulated energies, for the `--constants` of `blisscam energy` and `blisscam synth`."""
    run, spans = study.array, study.array.trace.spans
    held = np.c_[spans(Phase.RESET)[1:, 1], spans(Phase.TRANSFER)[1:, 0]]
    events = np.c_[spans(Phase.TRANSFER)[:, 0], spans(Phase.FALL)[:, 1]]
    sampling = np.c_[spans(Phase.POWER_DOWN)[:, 0], spans(Phase.RAMP)[:, 0]]
    return {
        "adc_pj": _ramp_energies(run)[0],
        "event_pj": float(1e12 * (run.joules(events) + run.joules(sampling)).mean()),
        "hold_nw": float(1e9 * (run.joules(held) / np.diff(run.times[held])).mean()),
    }


def _settling(study: Study) -> dict[str, int]:
    each = [checks.settling(run) for run in study.corners.values()]
    return {name: max(one[name] for one in each) for name in each[0]}


def _array_errors(study: Study) -> np.ndarray:
    got, wanted = (
        np.concatenate([p.values for p in each])
        for each in (study.replayed.packets, study.modelled)
    )
    if len(got) != len(wanted):
        return np.array([np.inf])
    return Line.through(study.sweep).error(wanted, got)


def _passes(run: Simulated, line: Line) -> bool:
    return not checks.wrong_events(run) and checks.worst_error(run, line) <= TOLERANCE


def verdicts(study: Study) -> dict[str, bool]:
    converted, skipped = _ramp_energies(study.array)
    pairs = list(zip(study.replayed.packets, study.modelled, strict=True))
    line = Line.through(study.sweep)
    good = [*study.corners.values(), study.slow_frames]
    events_right = not any(map(checks.wrong_events, good))
    linear = all(checks.worst_error(run) <= TOLERANCE for run in (*good, study.sweep))
    as_modelled = (
        study.replayed.same_lines(study.array.trace)
        and all(np.array_equal(a.image()[1], b.image()[1]) for a, b in pairs)
        and all(a.events == b.events for a, b in pairs[1:])
    )
    values_right = bool(np.abs(_array_errors(study)).max() <= TOLERANCE)
    settled = all(_DEFAULTS[name] >= MARGIN * cycles for name, cycles in _settling(study).items())
    faults_fail = not any(_passes(run, line) for run in study.faults.values())
    return {
        "Changes of 1.5 σ give an event, and of 0.5 σ none": events_right,
        "The ADC is monotonic": bool(checks.steps(study.sweep).min() >= 0),
        "It is within 1 % after gain and offset": linear,
        "A skipped pixel takes a tenth of the energy or less": skipped <= converted / 10,
        "The 2×2 chip's masks and events are the model's": as_modelled,
        "Its values are the model's within 1 %": values_right,
        "Every phase is long enough": settled,
        "Every fault in the phases fails": faults_fail,
    }


def _waveform(run: Simulated, pixel: int, first: Phase, last: Phase) -> Any:
    def draw(axes: Any) -> None:
        start, stop = run.times[
            [run.trace.spans(first)[2, 0] - 10, run.trace.spans(last)[2, 1] + 30]
        ]
        waves = run.waves[pixel]
        shown = (waves["time"] >= start) & (waves["time"] <= stop)
        names = {node: f"v(x.{node})" for node in ("sense", "plate", "minus", "plus")}
        for label, name in (names | {"comparator": "v(comparator)"}).items():
            axes.plot(1e6 * (waves["time"][shown] - start), waves[name][shown], label=label, lw=1)
        for phase in map(Phase, range(first, last + 1)):
            a, b = 1e6 * (run.times[run.trace.spans(phase)[2]] - start)
            axes.axvspan(a, b, color="#8a94a0", alpha=0.15, lw=0)
            axes.text((a + b) / 2, 2.15, phase.line, rotation=90, ha="center", va="bottom")
        axes.set(xlabel="µs", ylabel="Volts", ylim=(-0.1, 3.2), yticks=[0, 0.5, 1, 1.5, 2])

    return draw


def _frame(study: Study) -> list[Section]:
    run = study.corners["typical"]
    settled = [(name, cycles, _DEFAULTS[name]) for name, cycles in _settling(study).items()]
    return [
        Section(
            "One frame, and how long each phase needs",
            ("Register", "Settles in, cycles", "After reset"),
            settled,
            "The slowest pixel at the slowest corner, at 500 MHz. "
            "The plotted pixel's light has risen by 1.5 σ.",
            _waveform(run, 4, Phase.TRANSFER, Phase.RAMP),
        ),
        Section(
            "Where the paper's description is not enough",
            ("", "What we do"),
            [
                ("A fall inverts the output", "wait out rise_gap"),
                ("Events leave a difference", "sample again in power_down"),
                ("Reset needs the sense node", "add a fifth gate"),
            ],
            "This pixel has no event, yet its comparator pulses after rise, until it settles on "
            "the other threshold. Meanwhile the node minus holds only the change since the last "
            "frame, so a ramp would convert that and not the pixel.",
            _waveform(run, 3, Phase.AUTO_ZERO, Phase.FALL),
        ),
    ]


def _events(study: Study) -> Section:
    def draw(axes: Any) -> None:
        runs = study.corners | {"typical, finer": study.near_sigma}
        for lift, (name, run) in enumerate(runs.items()):
            changes = np.diff(run.light, axis=0).ravel() / SIGMA
            axes.plot(changes, run.events[1:].ravel() + 0.03 * lift, "o", ms=4, label=name)
        axes.set(xlabel="Change of light, σ", yticks=[0, 1], yticklabels=["none", "event"])

    runs = {f"{name}, 120 frames/s": run for name, run in study.corners.items()}
    rows = [
        (name, f"{checks.wrong_events(run)} of {run.events[1:].size}", f"{checks.droop(run):.2f}")
        for name, run in (runs | {"typical, 30 frames/s": study.slow_frames}).items()
    ]
    header = ("Corner", "Wrong events", "Droop, codes")
    return Section(
        "Events, and the held frame", header, rows, f"σ is {SIGMA} codes. All is at 27 °C.", draw
    )


def _adc(study: Study) -> list[Section]:
    sweep, runs = study.sweep, study.corners | {"typical, swept": study.sweep}
    lines = {name: Line.through(run) for name, run in runs.items()}

    def curve(axes: Any) -> None:
        axes.plot(sweep.light.ravel(), sweep.codes.ravel(), ".")
        axes.set(xlabel="Light, codes", ylabel="Code")

    def errors(axes: Any) -> None:
        for name, run in runs.items():
            axes.plot(
                run.light.ravel(), lines[name].error(run.light, run.codes).ravel(), ".", label=name
            )
        axes.set(xlabel="Light, codes", ylabel="INL, codes")

    adjacent = np.diff(sweep.codes.T.ravel()[-checks.NEIGHBOURS :]) - 1
    fitted = [(name, f"{line.gain:.3f}", f"{line.offset:.1f}") for name, line in lines.items()]
    worst = [(f"INL, {name}", f"{checks.worst_error(run):.1f}") for name, run in runs.items()]
    worst += [
        ("DNL", f"{adjacent.min():+d} to {adjacent.max():+d}"),
        ("The 2×2 chip's packets", f"{np.abs(_array_errors(study)).max():.1f}"),
    ]
    note = f"INL is at {sweep.light.size} levels, and DNL between {checks.NEIGHBOURS} neighbours."
    return [
        Section(
            "The ADC's transfer curve", ("Corner", "Gain", "Offset, codes"), fitted, plot=curve
        ),
        Section("Its errors", ("", "Largest, codes"), worst, note, errors),
    ]


def _power_up(study: Study) -> Section:
    ladders = {"noise": study.noise, "mismatch": study.mismatch}

    def draw(axes: Any) -> None:
        volts = np.linspace(-0.12, 0.12, 400)
        for name, ladder in ladders.items():
            line = axes.plot(1e3 * volts, stats.norm.cdf(-volts / ladder.spread), label=name)[0]
            grouped = (
                values.reshape(-1, 10).mean(axis=1)
                for values in (1e3 * ladder.offsets, ladder.woke)
            )
            axes.plot(*grouped, ".", color=line.get_color())
        axes.set(xlabel="Offset put into the cell, mV", ylabel="Share that wakes as 1")

    rows = [
        (f"Spread of the {name}, mV", f"{1e3 * one.spread:.1f}") for name, one in ladders.items()
    ]
    rows += [("Bias, their ratio", f"{study.bias:.1f}")]
    rows += [
        (f"Wake as they were, {'cleared' if cleared else 'only power-gated'}", f"{share:.0%}")
        for cleared, share in study.remembered.items()
    ]
    note = "A cell with no memory of its last value wakes as it was half of the time."
    return Section("Power-up", ("", ""), rows, note, draw)


def sections(study: Study, modelled: dict[str, float]) -> list[Section]:
    measured, line = constants(study), Line.through(study.sweep)
    names = {
        "adc_pj": "The ramp of a converted pixel, pJ",
        "event_pj": "Every pixel's events and sampling, pJ",
        "hold_nw": "Holding, nW",
    }
    energies = [(names[key], f"{value:.2f}", modelled[key]) for key, value in measured.items()]
    energies.insert(
        1, ("The ramp of a skipped pixel, pJ", f"{_ramp_energies(study.array)[1]:.2f}", 0)
    )
    faults = [
        (name, checks.wrong_events(run), f"{checks.worst_error(run, line):.0f}")
        for name, run in study.faults.items()
    ]
    checked = [(name, "pass" if good else "FAIL") for name, good in verdicts(study).items()]
    return [
        Section("Checks", ("", ""), checked),
        *_frame(study),
        _events(study),
        *_adc(study),
        Section(
            "Energy",
            ("", "sky130, simulated", "In the energy model"),
            energies,
            "From the pixel's own supply. Its logic, and the drivers and DACs, are left out.",
        ),
        Section("Faults in the phases", ("", "Wrong events", "Largest error, codes"), faults),
        _power_up(study),
    ]
