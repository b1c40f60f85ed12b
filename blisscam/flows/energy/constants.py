"""The table of constants, and a user's changes to it."""

import math
import tomllib
from pathlib import Path
from typing import Any

from blisscam.errors import BlisscamError, reporting
from blisscam.files import DATA
from blisscam.files.sheets import read_text

SHIPPED = DATA / "constants.toml"

Table = dict[str, dict[str, Any]]
"""By name: ``value``, ``source``, and perhaps ``low`` and ``high``."""

SETS = ("measured chips", "SPICE")
"""Where the analog constants come from."""


def read_constants(changes: Path | None = None, analog: str = SETS[0]) -> Table:
    table = tomllib.loads(SHIPPED.read_text(encoding="utf-8"))
    spice = table.pop("spice")
    table |= spice if analog == "SPICE" else {}
    if changes is None:
        return table
    remedy = "write `name = value` lines"
    with reporting(tomllib.TOMLDecodeError, f"{changes} is not TOML (", f"); {remedy}"):
        given = tomllib.loads("\n".join(read_text(changes).splitlines()))
    for name, entry in given.items():
        if name not in table:
            raise BlisscamError(f"{changes}: there is no constant {name}; use {', '.join(table)}")
        entry = {"source": changes.name} | (entry if isinstance(entry, dict) else {"value": entry})
        numbers: list[Any] = [
            entry.get("value"),
            *(entry[key] for key in ("low", "high") if key in entry),
        ]
        if len(numbers) == 2 or not all(
            type(n) in (int, float) and 0 < n < math.inf for n in numbers
        ):
            raise BlisscamError(
                f"{changes}: {name} must be a number above 0, with both low and high or neither"
            )
        table[name] = entry
    return table


def values(table: Table, **changes: float) -> dict[str, float]:
    return {name: entry["value"] for name, entry in table.items()} | changes
