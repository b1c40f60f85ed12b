"""The exported Verilog can be reviewed, and stands beside other people's files."""

import re

import pyslang
import pytest

from blisscam.flows import verilator
from blisscam.flows.export import WAIVERS, export_block
from golden.config import Config
from hw.link.transmitter import CobsEncoder
from tests.conftest import ROOT


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return export_block(Config(), "transmitter", tmp_path_factory.mktemp("readable"))


def test_a_module_has_its_docstring_and_its_states_have_names(source):
    (module,) = re.findall(
        r"(?:^//.*\n)+module \w+_encoder\b[\s\S]*?^endmodule", source.read_text(), re.M
    )
    assert f"// CobsEncoder: {CobsEncoder.__doc__.splitlines()[0]}" in module
    assert "localparam [1:0] IDLE = 0, BYTES = 1, END = 2;" in module
    assert 'fsm_state_name = fsm_state == IDLE ? "IDLE" :' in module
    assert "fsm_state <= IDLE;" in module and not re.search(r"fsm_state == \d", module)


def test_each_statement_leads_to_its_python_line(source):
    text = source.read_text().partition("`ifndef IP_")[0]  # The RAMs' models follow.
    statements = re.findall(r"^  (?:assign|always) .*", text, re.M)
    places = [re.search(r"// ((?:hw|amaranth)/\S+):(\d+)$", statement) for statement in statements]
    assert len(places) > 100 and all(places) and str(ROOT) not in text
    (place,) = (place for place in places if "code == 8'hff" in place.string)
    assert "code == FULL_BLOCK + 1" in (ROOT / place[1]).read_text().splitlines()[int(place[2]) - 1]


def test_it_passes_beside_a_file_with_a_timescale(source):
    (theirs := source.with_name("theirs.v")).write_text(
        "`timescale 1us / 1ns\nmodule theirs;\nendmodule\n"
    )
    source.with_name("ours.vlt").write_text(WAIVERS)
    flags = ["--lint-only", "-Wall", "-Wno-MULTITOP", "ours.vlt", source.name, theirs.name]
    verilator.run_verilator(flags, source.parent)
    compilation = pyslang.ast.Compilation()
    for path in (source, theirs):
        compilation.addSyntaxTree(pyslang.syntax.SyntaxTree.fromFile(str(path)))
    assert not [d for d in compilation.getAllDiagnostics() if "TimeScale" in str(d.code)]
