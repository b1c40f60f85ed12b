"""Maps every block to gates and to FPGAs, running the tools in parallel."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from typing import Any

from blisscam.flows.area.blocks import SHARED_PARTS, Design
from blisscam.flows.area.fpga import FAMILIES, fpga_resources
from blisscam.flows.area.gates import count_blocks
from blisscam.flows.area.library import Library

WHOLE, WHOLE_CHIP = "Whole sensor", "Whole chip"
Blocks = dict[str, dict[str, Any]]


def survey(every: Sequence[Design], library: Library, *, fpga: bool = True) -> Blocks:
    """For each report row: the fields of a ``Count``, ``gate_equivalents`` and FPGA resources."""
    nand = library.nand_area
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        gates = [pool.submit(count_blocks, design, library) for design in every]
        mapped = {f: [pool.submit(fpga_resources, d, f) for d in every] for f in FAMILIES if fpga}

    blocks: Blocks = {}
    for index, (design, counted) in enumerate(zip(every, gates, strict=True)):
        rows = {label: asdict(count) for label, count in counted.result().items()}
        for label, row in rows.items():
            row["gate_equivalents"] = nand and round(row["area"] / nand)
            for family, jobs in mapped.items():
                row |= {f"{family}_{name}": n for name, n in jobs[index].result()[label].items()}
        blocks |= rows
        if design.name == "sensor":
            blocks[WHOLE] = _total(list(rows.values()))
        elif design.name == "chip":
            blocks[WHOLE_CHIP] = _total(
                [blocks[label] for label in (*SHARED_PARTS.values(), *rows)]
            )
    return blocks


def _total(rows: list[dict[str, Any]]) -> dict[str, Any]:
    def combined(name: str) -> Any:
        known = [row[name] for row in rows if row[name] is not None]
        return (max if name in ("depth", "delay_ns") else sum)(known) if known else None

    return {name: combined(name) for name in rows[0]}
