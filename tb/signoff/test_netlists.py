"""Checks the paper's five blocks after synthesis, by an equivalence proof or by simulation.

The proofs start with every register at 0. Each check is repeated with one NAND changed to a NOR,
and must then fail.
"""

import re
from importlib import import_module

import pytest

from benchmarks.area import OSU
from blisscam.flows.asic.kit import find_kit
from blisscam.flows.asic.synthesis import synthesise
from blisscam.flows.export import block_verilog, export_block
from golden.config import Config
from tb import runner
from tb.signoff.netlists import is_equal, with_models
from tests.clips import PDK

pytestmark = pytest.mark.signoff
PROVED = [
    "row_decoder",
    "column_decoder",
    "pixel_cell",
    "pixel_group",
    "rle_encoder",
    "rle_decoder",
]
"""The skip-ADC logic and the popcount are in the pixel's cell, and in the chip's group."""
SIMULATED = {
    "tb.systolic.test_array": {"size": 4, "pipelined": False, "booth": True},
    "tb.systolic.test_npu": {"array_size": 2},
}


@pytest.fixture(scope="module")
def kit():
    folders = [folder for folder in (PDK / "ihp-sg13g2", OSU.parent) if folder.is_dir()]
    return find_kit(folders[0]) if folders else pytest.skip("it needs a process kit")


def spoiled(netlist):
    """The netlist with its last NAND2 changed to a NOR2, which has the same pins in both kits."""
    *_, last = re.finditer(r"\b(?:sg13g2_nand2_1|NAND2X1)\b", netlist)
    nor = last[0].replace("nand", "nor").replace("NAND", "NOR")
    return netlist[: last.start()] + nor + netlist[last.end() :]


@pytest.mark.parametrize("block", PROVED)
def test_it_is_proved_equal_and_a_planted_fault_is_not(kit, tmp_path, block):
    rtl = export_block(Config(), block, tmp_path)
    netlist = synthesise(rtl, kit).read_text()
    assert is_equal(rtl.stem, rtl.read_text(), with_models(netlist, kit)) is True
    assert is_equal(rtl.stem, rtl.read_text(), with_models(spoiled(netlist), kit)) is False


@pytest.mark.parametrize("bench", SIMULATED)
def test_it_passes_its_bench_and_a_planted_fault_does_not(kit, tmp_path, bench):
    """These are simulated, because a proof over multipliers and RAMs does not finish."""
    parameters, source = SIMULATED[bench], tmp_path / "dut.v"
    source.write_text(block_verilog(import_module(bench).make(**parameters), "dut", tmp_path)[0])
    netlist = synthesise(source, kit).read_text()
    for gates, right in ((netlist, True), (spoiled(netlist), False)):
        source.write_text(with_models(gates, kit))
        runner.build(source)
        assert runner.passes(bench, parameters, tmp_path, tmp_path, 1, tmp_path / "log") is right
