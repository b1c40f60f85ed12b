"""Builds each exported RAM from a kit's SRAM macros, or replaces it with a black box.

A RAM is tiled from the macro that gives the least area. In a kit file, an SRAM family gives each
pin as a Verilog expression in `clk`, `write`, `read`, `write_word`, `read_word`, `mask`, `in` and
`out`. An input that the family does not name is tied low.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from blisscam.errors import BlisscamError
from blisscam.flows.asic import black_box
from blisscam.flows.asic.kit import BlackBox, Kit, Sram, SramFamily
from blisscam.flows.asic.lef import Cell, read_cell
from blisscam.flows.ip.macros import Ram


@dataclass(frozen=True)
class MappedRam:
    ram: Ram
    macro: Cell
    count: int
    body: str
    """Verilog for the inside of the RAM's module."""


def rams_in(verilog: str) -> dict[str, Ram]:
    """The RAMs in exported Verilog, by module name."""
    pattern = r"^module (\w+_ram_(\d+)x(\d+)(_bytes)?_(1rw|1r1w))\b"
    return {
        name: Ram(int(words), int(bits), int(bits) // 8 if lanes else 1, 1 if ports == "1rw" else 2)
        for name, words, bits, lanes, ports in re.findall(pattern, verilog, re.M)
    }


def map_rams(verilog: str, kit: Kit) -> dict[str, MappedRam]:
    """Empty for a kit with neither macros nor black boxes, where RAMs become flip-flops."""
    rams = rams_in(verilog)
    if kit.sram and rams:
        macros = list(_macros(kit.folder, kit.sram))
        return {name: _smallest(ram, macros, kit) for name, ram in rams.items()}
    if kit.black_box:
        return {name: _assumed(ram, kit.black_box) for name, ram in rams.items()}
    return {}


def _assumed(ram: Ram, assumed: BlackBox) -> MappedRam:
    box = black_box.cell(ram, assumed)
    pins = ", ".join(f".{pin}({pin})" for pin in box.inputs | box.outputs)
    return MappedRam(ram, box, 1, f"  {box.name} sram ({pins});\n")


_Macro = tuple[Cell, SramFamily, int, int]
"""A macro's cell, its family, its number of words and its bits per word."""


def _macros(folder: Path, sram: Sram) -> Iterator[_Macro]:
    before, _, after = Path(sram.lef).name.partition("{}")
    for path in sorted(folder.glob(sram.lef.format("*"))):
        name = path.name.removeprefix(before).removesuffix(after)
        for family in sram.families:
            if size := re.fullmatch(family.names, name):
                cell = read_cell(path.read_text("utf-8", "replace"), name)
                yield cell, family, int(size["words"]), int(size["bits"])


def _smallest(ram: Ram, macros: list[_Macro], kit: Kit) -> MappedRam:
    tilings = [
        _tiled(ram, cell, family, words, bits)
        for cell, family, words, bits in macros
        if family.ports >= ram.ports
        and (ram.lanes == 1 or "mask" in map(family.pins.get, cell.inputs))
    ]
    if not tilings:
        raise BlisscamError(
            f"{kit.folder} has no SRAM macro for a RAM of {ram.words}×{ram.bits} bits with "
            f"{ram.ports} ports; it should hold {kit.sram and kit.sram.lef.format('*')}"
        )
    return min(tilings, key=lambda tiling: tiling.count * tiling.macro.area)


def _tiled(ram: Ram, cell: Cell, family: SramFamily, words: int, bits: int) -> MappedRam:
    """Macros side by side for the width, and in banks for the depth."""
    banks, columns, low = -(-ram.words // words), -(-ram.bits // bits), (words - 1).bit_length()
    width = columns * bits
    lanes = (f"{{{ram.bits // ram.lanes}{{write_enable[{n}]}}}}" for n in range(ram.lanes))
    # An input that the kit file does not name is tied low.
    pins = {pin: family.pins.get(pin, f"{size}'b0") for pin, size in cell.inputs.items()}
    pins |= {pin: family.pins.get(pin, "") for pin in cell.outputs}
    connections = ",\n        ".join(f".{pin}({signal})" for pin, signal in pins.items())
    body = f"""\
  wire [{width - 1}:0] all_in = write_data, all_mask = {{{", ".join(reversed(list(lanes)))}}};
  wire [{low - 1}:0] write_word = write_address, read_word = read_address;
  wire [{banks * width - 1}:0] all_out;
  genvar b, c;
  for (b = 0; b < {banks}; b = b + 1) begin : bank
    for (c = 0; c < {columns}; c = c + 1) begin : column
      wire [{bits - 1}:0] in = all_in[c * {bits} +: {bits}], mask = all_mask[c * {bits} +: {bits}];
      wire [{bits - 1}:0] out;
      wire write = |mask && write_address >> {low} == b;
      wire read = read_enable && read_address >> {low} == b;
      assign all_out[b * {width} + c * {bits} +: {bits}] = out;
      {cell.name} sram (
        {connections});
    end
  end
"""
    if banks == 1:
        return MappedRam(ram, cell, columns, f"{body}  assign read_data = all_out;\n")
    choice = "".join(f"chosen == {b} ? all_out[{b * width} +: {width}] : " for b in range(1, banks))
    body += f"""\
  reg [{(banks - 1).bit_length() - 1}:0] chosen;
  always @(posedge clk) if (read_enable) chosen <= read_address >> {low};
  assign read_data = {choice}all_out[{width - 1}:0];
"""
    return MappedRam(ram, cell, banks * columns, body)
