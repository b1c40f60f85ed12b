"""A bench that fails, does not build or runs no test must not pass."""

import re
import subprocess
import sys

import pytest

from tests.conftest import ROOT

BENCH = """
from hw.pixel_ctrl.adc import RampCounter
from tb.bench import Bench, bench_test
from tb.runner import run_bench

def make():
    return RampCounter(bits={bits})

def test_it():
    run_bench(__name__)

{decorator}
async def counts(dut):
    bench = await Bench.start(dut, make)
    await bench.driver("convert").send(0)
    assert bench.get("count") == {count}
"""
GOOD = {"bits": 4, "decorator": "@bench_test()", "count": 15}
CASES = {
    "good": ({}, ["| 1 | 0 | 0 | passed |"]),
    "wrong": (
        {"count": 14},
        ["test: counts", "seed: 7", "15 == 14", "inputs: ", "repeat: SEED=7 "],
    ),
    "no_build": ({"bits": 0}, ["cause: ValueError: bits"]),
    "no_test": ({"decorator": ""}, ["cause: "]),
    "skipped": ({"decorator": "@bench_test(skip=True)"}, ["cause: no test ran"]),
    "too_slow": ({"decorator": "@bench_test(9)"}, ["test: counts", "cause: SimTimeoutError"]),
}


@pytest.mark.parametrize("case", CASES)
def test_only_the_good_bench_passes_and_the_table_says_why(tmp_path, monkeypatch, case):
    change, said = CASES[case]
    (bench := tmp_path / f"test_{case}.py").write_text(BENCH.format(**GOOD | change))
    monkeypatch.setenv("SEED", "7")
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", "-p", "tb.progress"]
    result = subprocess.run([*command, bench], cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == (1 if change else 0), result.stdout
    words = " ".join(result.stdout.split())
    assert all(part in words for part in said), result.stdout
    assert bool(re.search(r"\| 1 \| 1 \| [01] \| failed \|", words)) == bool(change), result.stdout
