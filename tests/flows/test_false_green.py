"""A bench that fails, does not build or runs no test must not pass."""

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


@pytest.mark.parametrize(
    "change",
    [{}, {"count": 14}, {"bits": 0}, {"decorator": ""}]
    + [{"decorator": "@bench_test(skip=True)"}, {"decorator": "@bench_test(9)"}],
    ids=["good", "wrong", "no build", "no test", "skipped", "too slow"],
)
def test_only_the_good_bench_passes(tmp_path, change, request):
    name = f"test_{request.node.callspec.id.replace(' ', '_')}.py"
    (tmp_path / name).write_text(BENCH.format(**GOOD | change))
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", tmp_path / name]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == (1 if change else 0), result.stdout
