"""The outline and the signal pins of a cell, from its LEF."""

import re
from dataclasses import dataclass

from blisscam.errors import BlisscamError


@dataclass(frozen=True)
class Cell:
    name: str
    area: float
    inputs: dict[str, int]
    """The bits of each pin."""
    outputs: dict[str, int]

    def stub(self) -> str:
        """An empty Verilog module, which tells Yosys its ports."""
        ports = [
            f"{way} [{bits - 1}:0] {pin}" if bits > 1 else f"{way} {pin}"
            for way, pins in (("input", self.inputs), ("output", self.outputs))
            for pin, bits in pins.items()
        ]
        return f"(* blackbox *) module {self.name} ({', '.join(ports)});\nendmodule\n"


def read_cell(lef: str, name: str) -> Cell:
    macro = re.search(rf"MACRO {re.escape(name)}\s(.*?)END {re.escape(name)}\s*$", lef, re.S | re.M)
    if not macro or not (size := re.search(r"SIZE\s+([\d.]+)\s+BY\s+([\d.]+)", macro[1])):
        raise BlisscamError(f"the kit's LEF has no cell {name}; check the kit file and the folder")
    pins: dict[str, dict[str, int]] = {"INPUT": {}, "OUTPUT": {}}
    for pin, way in re.findall(r"\bPIN (\w+)\S*\s.*?DIRECTION (\w+)", macro[1], re.S):
        if way in pins:
            pins[way][pin] = pins[way].get(pin, 0) + 1
    return Cell(name, float(size[1]) * float(size[2]), pins["INPUT"], pins["OUTPUT"])
