"""The cell library that blocks are mapped onto: ours, or a user's Liberty file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from blisscam.errors import BlisscamError
from blisscam.flows.area.liberty import merged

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

FLIP_FLOP_TRANSISTORS, CLEARED_FLIP_FLOP_TRANSISTORS = 24, 28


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
        for name, transistors, clear in (
            ("DFF", FLIP_FLOP_TRANSISTORS, ""),
            ("DFFR", CLEARED_FLIP_FLOP_TRANSISTORS, 'clear: "R";'),
        ):
            cells.append(
                f"cell({name}) {{ area: {transistors / 4}; "
                f'ff(IQ, IQN) {{ clocked_on: "C"; next_state: "D"; {clear} }} '
                "pin(C) { direction: input; clock: true; } pin(D) { direction: input; } "
                + "pin(R) { direction: input; } " * bool(clear)
                + 'pin(Q) { direction: output; function: "IQ"; } }'
            )
        return cls("generic", "library(generic) {\n" + "\n".join(cells) + "\n}\n")

    @classmethod
    def read(cls, *paths: Path, dont_use: Sequence[str] = ()) -> "Library":
        library = cls(", ".join(path.name for path in paths), merged(paths, dont_use))
        for missing, pattern in (
            ("flip-flop", r"^ff\("),
            ("inverter", r'^function : "\(*(!\(*\w+|\w+\)*\')\)*"'),
            ("buffer", r'^function : "\(*(?!IQ)[A-Za-z]\w*\)*"'),
        ):
            if not re.search(pattern, library.text, re.M):
                raise BlisscamError(
                    f"{library.name} has no {missing} that may be used; give all the library's "
                    "files, and check --dont-use"
                )
        return library

    def _cells(self, pattern: str) -> list[tuple[float, str, str]]:
        """The area, name and text of the cells whose names match, the smallest first."""
        _, *pieces = re.split(r'\bcell\s*\(\s*"?(\w+)"?\s*\)', self.text)
        return sorted(
            (float(area[1]), name, body)
            for name, body in zip(pieces[::2], pieces[1::2], strict=True)
            if re.search(pattern, name, re.I)
            and (area := re.search(r'\barea\s*:\s*"?([\d.]+)', body))
        )

    @property
    def nand_area(self) -> float | None:
        """The area of the smallest two-input NAND, which is one gate equivalent."""
        return next((area for area, _, _ in self._cells("(nand2|nd2)(?!b)") if area), None)

    @property
    def flip_flop_gates(self) -> float | None:
        areas = [area for area, _, body in self._cells("") if re.search(r"\bff\s*\(", body)]
        return areas[0] / self.nand_area if areas and self.nand_area else None

    @property
    def has_timing(self) -> bool:
        return "cell_rise" in self.text

    @property
    def note(self) -> str:
        if self.name != "generic":
            return (
                f"Mapped onto {self.name} for least area. A gate equivalent is its smallest NAND2."
            )
        weights = ", ".join(
            f"{name} {transistors / 4:g}" for name, (transistors, _) in GATES.items()
        )
        weights += f", flip-flop {FLIP_FLOP_TRANSISTORS / 4:g}"
        weights += f", or {CLEARED_FLIP_FLOP_TRANSISTORS / 4:g} with an asynchronous clear"
        return f"A gate equivalent is four transistors: {weights}."
