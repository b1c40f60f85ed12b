"""Builds a block and runs a module's cocotb tests on it. This half runs under pytest.

SIM=icarus chooses the other simulator, SEED=n repeats a run, WAVES=1 writes waveforms, and
COVER=1 records what Verilator covers.
"""

import json
import os
import secrets
import shutil
import sys
from pathlib import Path
from xml.etree import ElementTree

import cocotb_tools.config
import pytest
from cocotb_tools.runner import get_runner

from blisscam.flows import tools, verilator
from blisscam.flows.export import plain_names
from blisscam.flows.readable import readable
from blisscam.flows.verilog import write_verilog
from tb.failure import describe, has_failed

SIMULATOR = os.environ.get("SIM", "verilator")
WAVES = os.environ.get("WAVES", "0") not in ("", "0")
COVERAGE = os.environ.get("COVER", "0") not in ("", "0")
OUT = Path(__file__).parent.parent / "build" / "tb" / ("coverage" if COVERAGE else SIMULATOR)

FULL_SIZE = [pytest.mark.signoff, pytest.mark.full_size]

show_skip = print
"""Takes the name of each test that cocotb skipped. Under pytest, `tb/conftest.py` replaces it."""

# Left alone, cocotb rewrites the assertions of every module that is imported, which is slow.
_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "COCOTB_REWRITE_ASSERTION_FILES": "test_*.py bench.py"}


def run_bench(module_name, optimised=False, **parameters):
    """Run the tests of a module on the block that its ``make(**parameters)`` gives.

    It fails unless the block builds, some test runs, and every test passes. A long run is
    worth an ``optimised`` simulator. Returns the folder in which the tests ran.
    """
    label = "-".join(
        [module_name.removeprefix("tb."), *(f"{k}={v}" for k, v in parameters.items())]
    )
    folder = OUT / label
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    block = sys.modules[module_name].make(**parameters)
    source = write_verilog(block, "dut", folder, sources=COVERAGE or WAVES)
    if WAVES and not COVERAGE:  # So that the waveform has the states' names.
        source.write_text(readable(plain_names(source.read_text("utf-8"))), "utf-8")
    build(source, optimised)
    seed = int(os.environ.get("SEED") or secrets.randbits(31))
    print(f"{label}: SEED={seed}, output in {folder}")
    passed = passes(module_name, parameters, folder, folder, seed, folder / "log")
    print(log := (folder / "log").read_text(errors="replace"))
    cases = _cases(folder)
    skipped = [case.get("name") for case in cases if case.find("skipped") is not None]
    failed = sum(map(has_failed, cases))
    print(f"{len(cases) - len(skipped)} tests ran, {failed} failed, {len(skipped)} skipped")
    if not passed:
        pytest.fail(f"{label} failed\n{describe(cases, log, parameters, seed)}", pytrace=False)
    for name in skipped:
        show_skip(name)
    return folder


def passes(module_name, parameters, built, folder, seed, log=None, **environment):
    """Whether some test runs on the simulator in ``built``, and none fails."""
    try:
        get_runner(SIMULATOR).test(
            test_module=module_name,
            hdl_toplevel="dut",
            hdl_toplevel_lang="verilog",
            build_dir=built,
            test_dir=folder,
            results_xml=str(folder / "results.xml"),
            log_file=log,
            seed=seed,
            waves=WAVES,
            plusargs=["+verilator+rand+reset+2", f"+verilator+seed+{seed or 1}"],
            extra_env=_ENVIRONMENT | {"BENCH_PARAMETERS": json.dumps(parameters)} | environment,
        )
    except (SystemExit, RuntimeError):  # A test failed, or an assertion stopped the simulator.
        return False
    ran = [case for case in _cases(folder) if case.find("skipped") is None]
    return bool(ran) and not any(map(has_failed, ran))


def _cases(folder):
    """The test cases in the results file. There are none if the simulator stopped early."""
    results = folder / "results.xml"
    return list(ElementTree.parse(results).iter("testcase")) if results.exists() else []


def build(source, optimised=False):
    """Make a simulator of the module ``dut``, beside its Verilog."""
    folder = source.parent
    if SIMULATOR == "icarus":
        if not shutil.which("iverilog"):
            pytest.fail("SIM=icarus needs Icarus Verilog; install the package iverilog")
        (folder / "waves.v").write_text("module waves; initial $dumpvars(0, dut); endmodule\n")
        (folder / "options").write_text("+timescale+1ns/1ns\n")
        sources = [source.name, *["waves.v"] * WAVES]
        tools.run(
            "iverilog", ["iverilog", "-g2005", "-f", "options", "-o", "sim.vvp", *sources], folder
        )
        return
    # The benches touch only the ports, and with nothing else public the build is much quicker.
    (folder / "ports.vlt").write_text('`verilator_config\npublic_flat_rw -module "dut" -port "*"\n')
    libraries = cocotb_tools.config.libs_dir
    extras = ["--trace"] * WAVES + ["--coverage-line", "--coverage-toggle"] * COVERAGE
    verilator.build(
        source,
        "dut",
        cocotb_tools.config.share_dir / "lib" / "verilator" / "verilator.cpp",
        folder,
        beside=[folder / "ports.vlt"],
        precompile=not optimised,
        verilator_flags=["--vpi", "--timescale", "1ns/1ns", "ports.vlt", *extras],
        compiler_flags=[
            *["-O1"] * optimised,
            *(f"-DVM_TRACE={WAVES:d}", f"-DVM_TRACE_VCD={WAVES:d}", f"-DVM_COVERAGE={COVERAGE:d}"),
            *(f"-L{libraries}", "-lcocotbvpi_verilator"),
            *("-Xlinker", "-rpath", "-Xlinker", str(libraries)),
        ],
    )
