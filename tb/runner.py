"""Builds a block and runs a module's cocotb tests on it. This half runs under pytest.

SIM=icarus chooses the other simulator, SEED=n repeats a run, and WAVES=1 writes waveforms.
"""

import hashlib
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
from blisscam.flows.verilog import write_verilog

SIMULATOR = os.environ.get("SIM", "verilator")
WAVES = os.environ.get("WAVES", "0") not in ("", "0")
OUT = Path(__file__).parent.parent / "build" / "tb"


def run_bench(module_name, **parameters):
    """Run the tests of a module on the block that its ``make(**parameters)`` gives.

    It fails unless the block builds, some test runs, and every test passes.
    """
    module = sys.modules[module_name]
    label = "-".join(
        [module_name.removeprefix("tb."), *(f"{k}={v}" for k, v in parameters.items())]
    )
    source = Path(module.__file__).read_bytes()
    key = [tools.design_fingerprint(), hashlib.sha256(source).digest(), label, SIMULATOR, WAVES]
    key += [verilator.find_verilator(), cocotb_tools.config.libs_dir]
    built = tools.cached("bench", key, lambda folder: _build(module.make(**parameters), folder))

    folder = OUT / SIMULATOR / label
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    seed = int(os.environ.get("SEED") or secrets.randbits(31))
    print(f"{label}: SEED={seed}, output in {folder}")
    results = folder / "results.xml"
    try:
        get_runner(SIMULATOR).test(
            test_module=module_name,
            hdl_toplevel="dut",
            hdl_toplevel_lang="verilog",
            build_dir=built,
            test_dir=folder,
            results_xml=str(results),
            seed=seed,
            waves=WAVES,
            plusargs=["+verilator+rand+reset+2", f"+verilator+seed+{seed or 1}"],
            extra_env={"BENCH_PARAMETERS": json.dumps(parameters), "OPENBLAS_NUM_THREADS": "1"},
        )
    except SystemExit:
        pytest.fail(f"{label} failed; repeat it with SEED={seed}", pytrace=False)
    cases = list(ElementTree.parse(results).iter("testcase"))
    assert any(case.find("skipped") is None for case in cases), f"{label} ran no test"


def _build(block, folder):
    source = write_verilog(block, "dut", folder)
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
    verilator.build(
        source,
        "dut",
        cocotb_tools.config.share_dir / "lib" / "verilator" / "verilator.cpp",
        folder,
        verilator_flags=["--vpi", "--timescale", "1ns/1ns", "ports.vlt", *["--trace"] * WAVES],
        compiler_flags=[
            *(f"-DVM_TRACE={WAVES:d}", f"-DVM_TRACE_VCD={WAVES:d}"),
            *(
                f"-L{libraries}",
                "-lcocotbvpi_verilator",
                "-Xlinker",
                "-rpath",
                "-Xlinker",
                libraries,
            ),
        ],
    )
