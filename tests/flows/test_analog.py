"""The whole study is `make analog`. These need no ngspice."""

import shutil

import numpy as np
import pytest
from scipy import stats

from blisscam.flows.analog import checks, ngspice, sram
from blisscam.flows.analog.pixels import CODES, SUPPLY, Simulated, stretched
from blisscam.flows.analog.trace import Trace
from golden.timing import Phase


def trace(frames):
    lengths = [CODES if phase is Phase.RAMP else 4 for phase in Phase]
    phase = np.concatenate([[0] + [1 << p] * n for p, n in enumerate(lengths)] * frames)
    count = np.zeros_like(phase)
    count[phase == 1 << Phase.RAMP] = np.tile(np.arange(CODES), frames)
    return Trace(phase, count, 0 * phase, [])


def test_a_missing_tool_or_model_says_how_to_get_it(refused, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda _: None)
    refused("apt install ngspice", "analog", "--out", tmp_path)
    monkeypatch.setattr(shutil, "which", str)
    monkeypatch.setattr(ngspice, "find_spec", lambda _: None)
    monkeypatch.setenv("PDK_ROOT", str(tmp_path))
    refused("PDK_ROOT", "analog", "--out", tmp_path)
    library = tmp_path / "sky130A/libs.tech/combined/continuous/sky130.lib.spice"
    library.parent.mkdir(parents=True)
    library.touch()
    assert ngspice.models() == library


def test_comparators_are_read_as_the_pixels_logic_reads_them():
    lines, high = trace(4), np.zeros(len(trace(4).phase), bool)
    high[lines.spans(Phase.RISE)[2, 0]] = True  # Only rise's last cycle counts,
    high[lines.spans(Phase.FALL)[3, 0]] = True  # and any of fall's.
    high |= lines.count > 300
    times = stretched(lines, 120)
    waves = {"time": times[:-1] + 1e-9, "v(comparator)": SUPPLY * high}
    run = Simulated(lines, times, np.array([[300], [300], [300]]), [waves])
    assert run.events.ravel().tolist() == [False, False, True] and checks.wrong_events(run) == 1
    assert run.codes.ravel().tolist() == [300] * 3


def test_faults_change_only_their_phases():
    lines = trace(2)
    swapped = checks.swapped(lines, Phase.RISE, Phase.POWER_UP)
    assert np.array_equal(swapped.spans(Phase.RISE), lines.spans(Phase.POWER_UP))
    short = checks.cut(lines, Phase.RISE)
    assert np.diff(short.spans(Phase.RISE)).ravel().tolist() == [1, 1]
    assert np.sum(short.phase != lines.phase) == 6


def test_a_ladder_finds_the_spread_that_made_it():
    offsets = np.linspace(-0.1, 0.1, 4000)
    woke = stats.norm.rvs(0, 0.03, len(offsets), random_state=0) > offsets
    assert sram.Ladder(offsets, woke).spread == pytest.approx(0.03, rel=0.07)
