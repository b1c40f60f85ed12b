"""One small library, written out in the ways that PDKs do."""

import gzip
import shutil

import pytest

from blisscam.errors import BlisscamError
from blisscam.flows.area.gates import count_blocks
from blisscam.flows.area.library import Library
from tests.flows.test_synth import SMALL

GATES = {"INV": "!A", "BUF": "A", "NAND2": "!(A&B)", "NOR2": "!(A|B)"}


def library(names=(*GATES, "DFF"), time=("1ns", 1), load=("1, pf", 1), extra=""):
    """A gate takes 10 ps, and 1 ps more for each femtofarad that it drives."""

    def ns(*values):
        return ", ".join(f"{value * time[1]:g}" for value in values)

    def arc(pin, kind):
        rows = f'values("{ns(0.01, 0.11)}", \\\n "{ns(0.01, 0.11)}");'
        tables = ("cell_rise", "cell_fall", "rise_transition", "fall_transition")
        body = " ".join(f"{table}(t) {{ {rows} }}" for table in tables)
        return f'timing() {{ related_pin : "{pin}"; {kind} {body} }}'

    def cell(name):
        function, area, inner = GATES.get(name.split("_")[0], "IQ"), 0.5 if "_" in name else 1, ""
        pins = [pin for pin in "AB" if pin in function] or ["C", "D"]
        arcs = "".join(arc(pin, "") for pin in pins)
        if name == "DFF":
            inner, area = 'ff(IQ, IQN) { clocked_on : "C"; next_state : "D"; }', 4
            arcs = arc("C", "timing_type : rising_edge;")
        for pin in pins:
            inner += f"pin({pin}) {{ direction : input; capacitance : {0.002 * load[1]:g}\n }}"
        inner += f'pin(Y) {{ direction : output; function : "{function}"; {arcs} }}'
        inner += extra * ("_" in name)
        return f'cell ("{name}")\n{{ area : {area}; /* a {{ comment */ {inner} }}\n'

    return f"""library(any) {{ time_unit : "{time[0]}"; capacitive_load_unit({load[0]});
        lu_table_template(t) {{
            variable_1 : input_net_transition; variable_2 : total_output_net_capacitance;
            index_1("{ns(0.001, 1)}"); index_2("0, {0.1 * load[1]:g}"); }}
        {"".join(map(cell, names))} }}"""


@pytest.fixture
def read(tmp_path):
    def call(*texts, dont_use=()):
        paths = [tmp_path / f"{index}.lib" for index in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return Library.read(*paths, dont_use=dont_use)

    return call


def test_units_splitting_and_packing_change_nothing(read):
    ps = {"time": ("1ps", 1000), "load": ("1, ff", 1000)}
    odd = {"time": ("100ps", 10), "load": ("10, ff", 100)}
    counts = count_blocks(SMALL, read(library()))
    for files in (
        [library(**ps)],
        [gzip.compress(library(**ps).encode())],
        [library(["DFF", "NOR2"], **odd), gzip.compress(library(list(GATES)[:3], **ps).encode())],
        [library().replace("\n", "\r\n").encode("utf-8-sig")],
    ):
        assert count_blocks(SMALL, read(*files)) == counts
    if shutil.which("sta"):
        assert all(0.012 * c.depth / 2 < c.delay_ns < 0.05 * c.depth for c in counts.values())


@pytest.mark.parametrize(
    ("name", "options", "patterns"),
    [
        ("NAND2_x", {"extra": "dont_use : true;"}, []),
        ("NAND2_x", {"extra": 'is_isolation_cell : "true";'}, []),
        ("NAND2_lpflow_1", {}, []),
        ("NAND2_probe", {}, []),
        ("NAND2_x", {}, ["*_x"]),
    ],
)
def test_special_and_unwanted_cells_are_left_out(read, name, options, patterns):
    assert read(library([*GATES, "DFF", "NAND2_x"])).nand_area == 0.5
    with_it = read(library([*GATES, "DFF", name], **options), dont_use=patterns)
    assert with_it.text == read(library()).text


@pytest.mark.parametrize(
    ("files", "patterns", "message"),
    [
        ([library(GATES)], [], "no flip-flop"),
        ([library()], ["INV"], "no inverter"),
        ([library()], ["sky*"], "no cell matches"),
        ([library()[:-9]], [], "damaged"),
        ([gzip.compress(library().encode())[:-20]], [], "damaged"),
        ([library(time=("1 day", 1))], [], "damaged"),
        ([library(), library(time=("1ns", 2))], [], "one corner"),
    ],
)
def test_a_library_that_cannot_serve_is_refused(read, files, patterns, message):
    with pytest.raises(BlisscamError, match=message):
        read(*files, dont_use=patterns)
