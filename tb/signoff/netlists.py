"""Models of a kit's cells and SRAM macros, and a proof that a netlist equals its RTL."""

import gzip
import re

from blisscam.flows import tools
from tb.signoff.equivalence import prove_miter

_SRAM = re.compile(r"\bRM_IHPSG13_(\d)P_(\d+)x(\d+)\w+")

# Both start from all zeros. The clock is an input like any other, so gated clocks are compared too.
_SIDE = """
    hierarchy -top {top}
    proc -norom
    flatten
    hierarchy -top {top}
    setattr -unset init
    setundef -zero -init
    opt -keepdc
    {clocks}
    rename {top} {side}
    design -stash {side}
    """
_PROOF = f"""
    read_verilog -DSYNTHESIS rtl.v
    {_SIDE.replace("{side}", "rtl")}
    read_verilog gates.v
    {_SIDE.replace("{side}", "gates")}
    design -copy-from rtl rtl
    design -copy-from gates gates
    miter -equiv -flatten rtl gates miter
    """


def with_models(netlist, kit):
    """The netlist and a model of each cell in it. Every register and RAM in them starts at X."""
    files = {f"cells{n}.lib": path.read_bytes() for n, path in enumerate(kit.liberty())}

    def build(folder):
        for name, data in files.items():
            (folder / name).write_bytes(gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data)
        reads = "".join(f"read_liberty -ignore_miss_func {name}\n" for name in files)
        tools.yosys(f"{reads}opt_clean\nwrite_verilog -noattr cells.v", folder, native=True)

    cells = (tools.cached("cell-models", [files], build) / "cells.v").read_text()
    models = dict.fromkeys(re.findall(r"^\s*(\w+)\s+\S+\s+\(", netlist, re.M), "")
    for model in re.finditer(r"^module (\w+)\b.*?^endmodule\n", cells, re.M | re.S):
        if model[1] in models:
            models[model[1]] = model[0]
    for macro in _SRAM.finditer(netlist):
        models[macro[0]] = _sram(macro[0], *map(int, macro.groups()), netlist)
    if (gate := kit.clock_gate) and gate.cell in models:
        models[gate.cell] = _clock_gate(gate)
    return netlist + "".join(models.values())


def _clock_gate(gate):
    pin = {port: name for name, port in gate.pins.items()}
    inputs = ", ".join(name for name in gate.pins if name != pin["gated"])
    return f"""module {gate.cell} (input {inputs}, output {pin["gated"]});
  reg latched;
  always @* if (!{pin["clk"]}) latched = {pin["enable"]};
  assign {pin["gated"]} = {pin["clk"]} & latched;
endmodule
"""


def _sram(name, ports, words, bits, netlist):
    """A model of an IHP SRAM macro. A write with an unknown enable sets its word to X."""
    instance = re.search(rf"{name}\s[^;]*;", netlist)[0]
    pins, top = set(re.findall(r"\.([AB]_\w+)\s*\(", instance)), bits - 1
    sizes = {"ADDR": (words - 1).bit_length(), "DIN": bits, "BM": bits, "DOUT": bits}
    header = ", ".join(
        f"{'output reg' if pin.endswith('DOUT') else 'input'} "
        f"[{sizes.get(pin.rpartition('_')[2], 1) - 1}:0] {pin}"
        for pin in sorted(pins)
    )
    text = f"module {name} ({header});\n  reg [{top}:0] words [0:{words - 1}];\n"
    for p in "AB"[:ports]:
        mask = f"({{{bits}{{{p}_MEN & {p}_WEN}}}}{f' & {p}_BM' * (f'{p}_BM' in pins)})"
        word = f"words[{p}_ADDR]"
        text += f"  always @(posedge {p}_CLK) if ({mask} !== 0)\n"
        text += f"    {word} <= {word} & ~{mask} | {p}_DIN & {mask};\n"
        if f"{p}_DOUT" in pins:
            read = f"{p}_MEN & {p}_REN ? {word} : {p}_DOUT"
            text += f"  always @(posedge {p}_CLK) {p}_DOUT <= {read};\n"
    return text + "endmodule\n"


def is_equal(top, rtl, gates, seconds=120):
    """Whether ABC proves that no inputs ever make an output differ; None if it runs out of time."""
    script = _PROOF.format(top=top, clocks="clk2fflogic" * ("written0_clk" in rtl))

    def build(folder):
        (folder / "rtl.v").write_text(rtl)
        (folder / "gates.v").write_text(gates)
        tools.yosys(script + prove_miter(f"-T,{seconds}"), folder, native=True)

    status = (tools.cached("equal", [rtl, gates, script, seconds], build) / "status").read_text()
    return {"snl_UNSAT": True, "snl_SAT": False}.get(status.split()[0])
