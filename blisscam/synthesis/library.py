"""The cell library that blocks are mapped onto: ours, or a user's Liberty file."""

import re
from dataclasses import dataclass
from pathlib import Path

from blisscam.errors import BlisscamError

GATES = {
    "INV": (2, "!A"),
    "BUF": (4, "A"),
    "NAND2": (4, "!(A&B)"),
    "NOR2": (4, "!(A|B)"),
    "NAND3": (6, "!(A&B&C)"),
    "NOR3": (6, "!(A|B|C)"),
    "AND2": (6, "A&B"),
    "OR2": (6, "A|B"),
    "AOI21": (6, "!((A&B)|C)"),
    "OAI21": (6, "!((A|B)&C)"),
    "AOI22": (8, "!((A&B)|(C&D))"),
    "OAI22": (8, "!((A|B)&(C|D))"),
    "XOR2": (10, "A^B"),
    "XNOR2": (10, "!(A^B)"),
    "MUX2": (12, "(A&!C)|(B&C)"),
}
"""Transistors and function of each static CMOS gate. Four transistors are one gate equivalent."""

FLIP_FLOP_TRANSISTORS = 24


@dataclass(frozen=True)
class Library:
    name: str
    text: str
    """In Liberty format."""

    @classmethod
    def generic(cls) -> "Library":
        cells = []
        for name, (transistors, function) in GATES.items():
            pins = "".join(f"pin({p}) {{ direction: input; }} " for p in "ABCD" if p in function)
            output = f'pin(Y) {{ direction: output; function: "{function}"; }}'
            cells.append(f"cell({name}) {{ area: {transistors / 4}; {pins}{output} }}")
        cells.append(
            f"cell(DFF) {{ area: {FLIP_FLOP_TRANSISTORS / 4}; "
            'ff(IQ, IQN) { clocked_on: "C"; next_state: "D"; } '
            "pin(C) { direction: input; clock: true; } pin(D) { direction: input; } "
            'pin(Q) { direction: output; function: "IQ"; } }'
        )
        return cls("generic", "library(generic) {\n" + "\n".join(cells) + "\n}\n")

    @classmethod
    def read(cls, path: Path) -> "Library":
        text = path.read_bytes().decode("utf-8-sig", "replace")
        if not re.search(r"\blibrary\s*\(", text) or not re.search(r"\bcell\s*\(", text):
            raise BlisscamError(
                f"{path} is not a Liberty file; give a standard-cell library's .lib"
            )
        return cls(path.name, text)

    @property
    def nand_area(self) -> float | None:
        """The area of the smallest two-input NAND, which is one gate equivalent."""
        nands = r"\bcell\s*\(\s*\"?\w*?(?:nand2|nd2)(?!b)\w*\"?\s*\).*?\barea\s*:\s*\"?([\d.]+)"
        return min(map(float, re.findall(nands, self.text, re.I | re.S)), default=None)
