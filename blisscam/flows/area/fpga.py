"""What each block of a design takes on an iCE40 and on an ECP5, before placement."""

import json
from collections import Counter
from pathlib import Path

from blisscam.flows import tools
from blisscam.flows.area.blocks import Design

_CELLS = {
    "ice40": {"luts": {"SB_LUT4": 1}, "rams": {"SB_RAM40_4K": 1}, "dsps": {"SB_MAC16": 1}},
    # A carry cell is two LUTs, and a LUT RAM takes six with its write port.
    "ecp5": {
        "luts": {"LUT4": 1, "CCU2C": 2, "TRELLIS_DPR16X4": 6},
        "rams": {"DP16KD": 1},
        "dsps": {"MULT18X18D": 1},
    },
}
FAMILIES = tuple(_CELLS)


def fpga_resources(design: Design, family: str) -> dict[str, dict[str, int]]:
    """LUTs, block RAMs and DSPs by row."""

    def build(folder: Path) -> None:
        once = "".join(
            f"setattr -mod -set keep_hierarchy 1 top.{first}\nblackbox top.{' top.'.join(others)}\n"
            for first, *others in design.alike
        )
        # ABC9 crashes on a module that is mostly submodules, so LUTs are mapped by plain ABC.
        # ABC's default script spends most of its time proving nodes equal, and saves few LUTs.
        script = f"""
            {design.read(folder)}
            {once}
            synth_{family} -top top {"-dsp" * (family == "ice40")} -run :map_luts
            {"ice40_wrapcarry -unwrap" * (family == "ice40")}
            abc -lut 4 -script +strash;dch,-f;if;mfs2;lutpack,-S,1
            opt_clean
            tee -o cells.json stat -json
            """
        tools.yosys(script, folder, native=True)

    folder = tools.cached(f"{family}-{design.name}", design.key(__file__), build)
    modules, rows = json.loads((folder / "cells.json").read_text())["modules"], {}
    for module, label in design.modules.items():
        cells = Counter(modules[f"\\{module}"]["num_cells_by_type"])
        for group in design.alike:
            if f"top.{group[0]}".rpartition(".")[0] == module:
                one = modules[f"\\top.{group[0]}"]["num_cells_by_type"]
                cells.update({cell: len(group) * count for cell, count in one.items()})
        rows[label] = {
            resource: sum(weight * cells.get(cell, 0) for cell, weight in weights.items())
            for resource, weights in _CELLS[family].items()
        }
        rows[label]["luts"] += cells.get("$lut", 0)
    return rows
