"""What each standard cell computes, from its Liberty."""

import json
import re
from collections import deque
from pathlib import Path

from blisscam.flows import tools
from blisscam.flows.area.liberty import Group, libraries
from blisscam.flows.asic.kit import Kit
from blisscam.flows.asic.synthesis import digest

Functions = dict[str, str]
"""A cell's Boolean functions, by output pin.

A flip-flop also has the entries in ``_FLIP_FLOP``, and its outputs are functions of STATE.
"""
STATE = "state"
_FLIP_FLOP = ("clocked_on", "next_state", "clear", "preset")


def cell_functions(kit: Kit) -> dict[str, Functions]:
    def build(folder: Path) -> None:
        groups = (g for path in kit.liberty() for found in libraries(path) for g in found.groups)
        cells = {cell.names[0]: _functions(cell) for cell in groups if cell.kind == "cell"}
        (folder / "functions.json").write_text(json.dumps(cells))

    made = tools.cached("functions", [digest([*kit.liberty(), Path(__file__)])], build)
    cells: dict[str, Functions] = json.loads((made / "functions.json").read_text())
    if gate := kit.clock_gate:  # Its latch is modelled as a gate that reads its own output.
        pin = {port: name for name, port in gate.pins.items()}
        latch = f"{pin['clk']} & {STATE} | !{pin['clk']} & {pin['enable']}"
        cells[gate.cell] = {STATE: latch, pin["gated"]: f"{pin['clk']} & {STATE}"}
    return cells


def _functions(cell: Group) -> Functions:
    found = {g.names[0]: g.get("function") for g in cell.groups if "function" in g.values}
    for ff in (group for group in cell.groups if group.kind == "ff"):
        states = dict(zip(ff.names, (STATE, f"!{STATE}"), strict=False))
        found |= {name: ff.get(name, "0") for name in _FLIP_FLOP}
        for name, function in found.items():
            found[name] = "".join(states.get(word, word) for word in re.split(r"\b", function))
    return found


def variables(function: str) -> list[str]:
    return sorted(set(re.findall(r"[A-Za-z_]\w*", function)))


def truth_table(function: str) -> bytes:
    """One byte for each row.

    Bit n of a row's number is the value of the function's nth variable.
    """
    rows = range(1 << len(names := variables(function)))
    ones, tokens = (1 << len(rows)) - 1, deque([*re.findall(r"\w+|\S", function), ")"])
    columns = {name: sum((row >> n & 1) << row for row in rows) for n, name in enumerate(names)}
    columns |= {"0": 0, "1": ones}

    def taken(*wanted: str) -> bool:
        return tokens[0] in wanted and bool(tokens.popleft())

    def factor() -> int:
        if taken("!"):
            return ones ^ factor()
        if taken("("):
            value, _ = either(), tokens.popleft()
        else:
            value = columns[tokens.popleft()]
        return ones ^ value if taken("'") else value

    def parity() -> int:
        return factor() ^ (parity() if taken("^") else 0)

    def both() -> int:  # A space is an AND too.
        return parity() & (both() if taken("&", "*") or tokens[0] not in "|+)" else ones)

    def either() -> int:
        return both() | (either() if taken("|", "+") else 0)

    column = either()
    return bytes(column >> row & 1 for row in rows)
