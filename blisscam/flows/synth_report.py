"""The sections of `blisscam synth`."""

from itertools import takewhile
from typing import Any

from blisscam.flows.area.library import Library
from blisscam.flows.area.mode_blocks import PAPER_RINGS
from blisscam.flows.area.survey import WHOLE, WHOLE_CHIP, Blocks
from blisscam.report.charts import stacked_bars
from blisscam.report.sections import Section

_GATES = {
    "cells": "Cells",
    "flip_flops": "Flip-flops",
    "gate_equivalents": "Gate eq.",
    "memory_bits": "Memory bits",
    "depth": "Depth",
}
_FPGA = {
    f"{f}_{r}": f"{family} {name}"
    for f, family in (("ice40", "iCE40"), ("ecp5", "ECP5"))
    for r, name in (("luts", "LUTs"), ("rams", "RAMs"), ("dsps", "DSPs"))
}
_SUMMARY = {
    "Sampling logic, one pixel": ("Pixel: θ compare and skip", "Pixel: popcount"),
    "Row and column decoders": ("Row decoder", "Column decoder"),
    "Systolic array": ("Chip: NPU array",),
    "Output buffer": ("Output buffer",),
    "RLE encoder and decoder": ("RLE encoder", "RLE decoder"),
    WHOLE_CHIP: (WHOLE_CHIP,),
    WHOLE: (WHOLE,),
}
_SUMMED = ("cells", "flip_flops", "gate_equivalents", "memory_bits")


def _table(blocks: Blocks, columns: dict[str, str]) -> tuple[list[str], list[list[object]]]:
    """A table's header and rows, without the columns that are entirely empty."""
    known = {
        k: name for k, name in columns.items() if any(b.get(k) is not None for b in blocks.values())
    }
    rows = [
        [label, *(round(b[k]) if k == "area" else "" if b[k] is None else b[k] for k in known)]
        for label, b in blocks.items()
    ]
    return ["Block", *known.values()], rows


def _gate_columns(library: Library) -> dict[str, str]:
    return _GATES | (
        {"area": "Area, library's unit", "delay_ns": "Delay, ns"}
        if library.name != "generic"
        else {}
    )


def mode_sections(modes: Blocks, library: Library) -> list[Section]:
    note = "Each is built apart from the sensor, which pays for none that it leaves out."
    rings = [
        (label, modes[label]["gate_equivalents"] or "", gates)
        for label, gates in PAPER_RINGS.items()
    ]
    return [
        Section("The optional modes: gates", *_table(modes, _gate_columns(library)), note),
        Section("The optional modes: FPGA resources", *_table(modes, _FPGA)),
        Section(
            "Token rings against their paper",
            ("Block", "Gate eq.", "The paper, Table II"),
            rings,
            "Ours are clocked, and carry an address and a polarity. The paper's are asynchronous, "
            "and it does not give the width of their data.",
        ),
    ]


def one_block_sections(blocks: Blocks, library: Library) -> list[Section]:
    gates, fpga = _table(blocks, _gate_columns(library)), _table(blocks, _FPGA)
    return [Section("Gates", *gates), Section("FPGA resources", *fpga)]


def summary_section(blocks: Blocks, library: Library) -> Section:
    """The blocks that the paper describes, and the sensor that they are part of."""
    sums = {
        name: {key: sum(blocks[label][key] or 0 for label in labels) for key in _SUMMED}
        for name, labels in _SUMMARY.items()
    }
    note = (
        f"In the {library.name} library. The whole chip is all the logic round the pixels, with "
        "the decoders. The whole sensor is the link top, which has a frame RAM in their place."
    )
    return Section("Summary", *_table(sums, {key: _GATES[key] for key in _SUMMED}), note)


def block_sections(blocks: Blocks, library: Library) -> list[Section]:
    sensor = takewhile(lambda label: label != WHOLE, blocks)
    labels = sorted(sensor, key=lambda label: -blocks[label]["area"])
    plot = stacked_bars(
        labels, [{"_": blocks[label]["area"]} for label in labels], "area of the logic"
    )
    note = (
        f"{library.note} Memories are macros and count only as bits. Depth is in gates. The "
        "whole chip adds the rows between the two totals to those of the core that it shares with "
        "the link top. The pixel, the tile's ramp counter and the host's decoder are in neither."
    )
    sections = [Section("Gates", *_table(blocks, _gate_columns(library)), note, plot)]
    if len((fpga := _table(blocks, _FPGA))[0]) > 1:
        note = "After synthesis, block by block. Building a bitstream measures a placed design."
        sections.append(Section("FPGA resources", *fpga, note))
    return sections


def chip_section(chip: list[dict[str, Any]], k: dict[str, float]) -> Section:
    rows = [
        (
            p["part"],
            p["gate_equivalents"],
            p["memory_bits"],
            f"{p['mm2']:.3f}" if p["mm2"] > 1e-4 else "",
            p["paper"],
        )
        for p in chip
    ]
    note = (
        f"Modelled: a gate equivalent is {k['gate_um2_at_180_nm']:g} µm² at 180 nm, "
        "scaled by the square of the node, "
        f"and an SRAM bit is {k['sram_bit_in_gates']:g} of one. "
        "No wiring and nothing analog is counted."
    )
    header = ("Part", "Gate eq.", "Memory bits", f"mm² at {k['sensor_nm']:g} nm", "The paper, VI-D")
    return Section("The paper's chip", header, rows, note)
