"""Reads what `tcl/measure.tcl` wrote, and finds the block that each cell belongs to."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

MOST_BLOCKS = 16


class Placed(NamedTuple):
    """A cell, in µm."""

    block: str
    is_macro: bool
    x: float
    y: float
    width: float
    height: float


class TimingPath(NamedTuple):
    block: str
    """The block in which the path ends."""
    start: str
    end: str
    slack_ns: float


@dataclass(frozen=True)
class Measured:
    period_ns: float
    setup_ns: dict[str, float]
    """The worst slack at each corner."""
    hold_ns: dict[str, float]
    unconstrained: int
    """Endpoints that no clock times, and ports that have no delay."""
    slow_edges: int
    die_um: tuple[float, float]
    cells: list[Placed]
    paths: list[TimingPath]
    """The worst path to each endpoint, with the worst of them first."""


def _owner(cell: str) -> tuple[str, ...] | None:
    """The instance path of a register or macro. Other cells lose their names in synthesis."""
    if not (named := re.fullmatch(r"(.*?)\.?(bank\[.*\.sram|sram|[^.]*\$reg\w*)", cell)):
        return None
    inside = re.sub(r"^(chip\.)?core\b", "", named[1])  # These two are the export's wrappers.
    return tuple(filter(None, inside.split(".")))


def _owners(links: dict[str, list[str]]) -> dict[str, tuple[str, ...]]:
    """Assigns each gate to a register that it feeds, or else to a register that feeds it."""
    found = {cell: owner for cell in links if (owner := _owner(cell)) is not None}
    for way in (0, 1):
        for cell in links:
            trail: dict[str, None] = {}
            while cell in links and cell not in found and cell not in trail:
                trail[cell], cell = None, links[cell][way]
            if cell in found:
                found |= dict.fromkeys(trail, found[cell])
    return {cell: found.get(cell, ()) for cell in links}


def _blocks(areas: dict[tuple[str, ...], float]) -> dict[tuple[str, ...], str]:
    """Maps each instance to a report block. The largest instances get blocks of their own."""
    within: dict[tuple[str, ...], float] = defaultdict(float)
    for path, area in areas.items():
        for depth in range(1, len(path) + 1):
            # A numbered instance stays with its parent.
            if not re.search(r"\d]?$", path[depth - 1]):
                within[path[:depth]] += area
            else:
                break
    chosen = {(), *sorted(within, key=lambda path: -within[path])[: MOST_BLOCKS - 1]}
    return {
        path: ".".join(
            next(path[:n] for n in range(len(path), -1, -1) if path[:n] in chosen)
        ).removeprefix("core.")
        or "top"
        for path in areas
    }


def _rows(path: Path) -> dict[str, list[list[str]]]:
    rows: dict[str, list[list[str]]] = defaultdict(list)
    for line in path.read_text(encoding="utf-8").replace("\\", "").splitlines():
        kind, *values = line.split("\t")
        rows[kind].append(values)
    return rows


def read_owners(path: Path) -> dict[str, tuple[str, ...]]:
    """For each cell, the instances of the RTL that it belongs to."""
    return _owners({name: rest[1:3] for name, *rest in _rows(path)["cell"]})


def read_measured(path: Path) -> Measured:
    rows, owners = _rows(path), read_owners(path)
    width, height, per_um = map(int, rows["die"][0])
    boxes = {name: [int(n) / per_um for n in rest[3:]] for name, *rest in rows["cell"]}
    macros = {name for name, is_macro, *_ in rows["cell"] if is_macro == "1"}
    areas: Counter[tuple[str, ...]] = Counter()
    for name, (_, _, across, down) in boxes.items():
        areas[owners[name]] += (name not in macros) * across * down  # type: ignore[assignment]
    blocks = _blocks(dict(areas))
    block_of = {name: blocks[owner] for name, owner in owners.items()}
    paths = [
        TimingPath(block_of.get(end.rpartition("/")[0], "output ports"), start, end, float(slack))
        for start, end, slack in rows["path"]
    ]
    listed = path.with_suffix(".unconstrained").read_text(encoding="utf-8")
    return Measured(
        period_ns=float(rows["period"][0][0]),
        setup_ns={corner: float(slack) for corner, slack, _ in rows["corner"]},
        hold_ns={corner: float(slack) for corner, _, slack in rows["corner"]},
        unconstrained=len(set(re.findall(r"^  (\S+)$", listed, re.M))),
        slow_edges=int(rows["slow_edges"][0][0]),
        die_um=(width / per_um, height / per_um),
        cells=[Placed(block_of[name], name in macros, *box) for name, box in boxes.items()],
        paths=sorted(paths, key=lambda path: path.slack_ns),
    )
