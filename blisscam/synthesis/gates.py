"""Maps a design onto a cell library with Yosys, and counts what each of its blocks became."""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from amaranth.lib import wiring

from blisscam.flows import tools
from blisscam.flows.verilog import write_verilog
from blisscam.synthesis.library import Library

# Map for area: there is no clock to meet until a user has chosen a process.
_ABC = "+strash;dc2;dch;amap,-m;topo"


@dataclass(frozen=True)
class Count:
    cells: int
    """Gates and flip-flops. A memory is not a cell."""
    flip_flops: int
    memory_bits: int
    area: float
    """Of the cells, in the library's unit."""
    depth: int
    """Gates on the longest path between registers, memories and the block's ports."""


def count_blocks(
    name: str,
    make: Callable[[], wiring.Component],
    key: object,
    library: Library,
    parts: Mapping[str, str],
) -> dict[str, Count]:
    """Counts for ``parts``, given as {submodule path: label}; the path "" is all that is left.

    Each part is optimised by itself, so the parts add up to the whole.
    """

    def build(folder: Path) -> None:
        write_verilog(make(), "top", folder)
        (folder / "cells.lib").write_text(library.text, encoding="utf-8")
        kept = " ".join(f"top.{path}" for path in parts if path)
        tools.yosys(
            f"""
            read_verilog top.v
            hierarchy -top top
            {f"setattr -mod -set keep_hierarchy 1 {kept}" if kept else ""}
            synth -flatten -top top -run :fine
            opt -fast -full
            techmap
            opt -fast
            setattr -unset init
            dfflibmap -prepare -liberty cells.lib
            tee -o before.json stat -json
            abc -liberty cells.lib -script {_ABC}
            read_liberty -lib -ignore_miss_func cells.lib
            opt_clean -purge
            tee -o depth.txt ltp -noff top* t:top.* %d
            dfflibmap -liberty cells.lib
            abc -liberty cells.lib -script {_ABC}
            memory_unpack
            tee -o cells.json stat -json -liberty cells.lib
            """,
            folder,
        )

    key = [tools.design_fingerprint(), Path(__file__).read_bytes(), key, library, parts]
    folder = tools.cached(f"gates-{name}", key, build)
    return {label: _count(folder, f"top.{path}".rstrip(".")) for path, label in parts.items()}


def _count(folder: Path, module: str) -> Count:
    before, mapped = (
        json.loads((folder / name).read_text())["modules"] for name in ("before.json", "cells.json")
    )
    own = mapped[f"\\{module}"]
    kinds = own["num_cells_by_type"]
    children = [mapped[f"\\{kind}"] for kind in kinds if kind.startswith("top.")]
    depth = re.search(rf" {re.escape(module)} \(length=(\d+)", (folder / "depth.txt").read_text())
    return Count(
        cells=sum(n for kind, n in kinds.items() if not kind.startswith(("$", "top."))),
        flip_flops=sum(
            n for k, n in before[f"\\{module}"]["num_cells_by_type"].items() if "DFF" in k
        ),
        memory_bits=own["num_memory_bits"],
        area=own.get("area", 0) - sum(child.get("area", 0) for child in children),
        depth=int(depth[1]) if depth else 0,
    )
