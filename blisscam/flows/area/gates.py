"""Maps a design onto a cell library with Yosys, and counts what each of its blocks became."""

import json
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

from blisscam.flows import tools
from blisscam.flows.area.blocks import Design
from blisscam.flows.area.library import Library

# Map for area: there is no clock to meet until a user has chosen a process. A real library
# also gets buffer trees, without which its delays would mean nothing.
_ABC = "+strash;dc2;dch;amap,-m;topo"

# A netlist in which each block's memories and submodules have become its ports.
_FOR_TIMING = """
    design -load mapped
    rename -enumerate t:$mem_v2
    expose -evert t:$mem_v2 t:top.*
    delete -output top*/o:*_CLK* top*/o:*.clk
    splitnets -ports -format _
    opt_clean -purge
    write_verilog -noattr -noexpr -nohex -nodec -simple-lhs netlist.v
    """


@dataclass(frozen=True)
class Count:
    cells: int
    """Gates and flip-flops. A memory is a macro, and not a cell."""
    flip_flops: int
    memory_bits: int
    area: float
    """The cells' area, in the library's unit."""
    depth: int
    """Gates on the longest path between registers, memories and the block's ports."""
    delay_ns: float | None
    """The delay of the slowest path, from OpenSTA, without wires."""


def count_blocks(design: Design, library: Library) -> dict[str, Count]:
    """The counts for each report row. Each part is optimised separately, so the parts add up."""
    timed = library.has_timing and shutil.which("sta") is not None

    def build(folder: Path) -> None:
        (folder / "cells.lib").write_text(library.text, encoding="utf-8")
        abc = _ABC + ";buffer,-p,-N,12" * library.has_timing
        script = f"""
            {design.read(folder)}
            synth -flatten -top top -run :fine
            opt -fast -full
            techmap
            opt -fast
            setattr -unset init
            dfflibmap -prepare -liberty cells.lib
            tee -o before.json stat -json
            abc -liberty cells.lib -script {abc}
            read_liberty -lib -ignore_miss_func cells.lib
            opt_clean -purge
            tee -o depth.txt ltp -noff top* t:top.* %d
            dfflibmap -liberty cells.lib
            abc -liberty cells.lib -script {abc}
            design -save mapped
            memory_unpack
            tee -o cells.json stat -json -liberty cells.lib
            """
        tools.yosys(script + (_FOR_TIMING if timed else ""), folder, native=True)
        if timed:
            (folder / "timing.tcl").write_text(_timing_script(design))
            tools.run("sta", ["sta", "-no_splash", "-exit", "timing.tcl"], folder)

    folder = tools.cached(f"gates-{design.name}", [*design.key(__file__), library, timed], build)
    return {label: _count(folder, module) for module, label in design.modules.items()}


def _timing_script(design: Design) -> str:
    # The pixels' write pulses are gated clocks. Their half-cycle checks are not logic delay.
    lines = ["read_liberty cells.lib", "set sta_gated_clock_checks_enabled 0"]
    for module in design.modules:
        lines += [
            "read_verilog netlist.v",
            f"link_design {{{module}}}",
            "create_clock -name clock -period 1000 [get_ports -quiet clk]",
            "set_input_delay -clock clock 0 [delete_from_list [all_inputs] [get_ports -quiet clk]]",
            "set_output_delay -clock clock 0 [all_outputs]",
            f'puts "slack of {module} [worst_slack -max]"',
        ]
    return "\n".join([*lines, ""])


def _count(folder: Path, module: str) -> Count:
    before, mapped = (
        json.loads((folder / name).read_text())["modules"] for name in ("before.json", "cells.json")
    )
    own, name = mapped[f"\\{module}"], re.escape(module)
    kinds, unmapped = own["num_cells_by_type"], before[f"\\{module}"]["num_cells_by_type"]
    children = [
        mapped[f"\\{kind}"] for kind in kinds if f"\\{kind}" in mapped and kind.startswith("top.")
    ]
    depth = re.search(rf" {name} \(length=(\d+)", (folder / "depth.txt").read_text())
    timing = (folder / "sta.log").read_text() if (folder / "sta.log").exists() else ""
    slack = re.search(rf"slack of {name} (-?[\d.]+)$", timing, re.M)
    return Count(
        cells=sum(n for kind, n in kinds.items() if not kind.startswith(("$", "top."))),
        flip_flops=sum(n for kind, n in unmapped.items() if "DFF" in kind),
        memory_bits=own["num_memory_bits"],
        area=own.get("area", 0) - sum(child.get("area", 0) for child in children),
        depth=int(depth[1]) if depth else 0,
        delay_ns=round(1000 - float(slack[1]), 3) if slack else None,
    )
