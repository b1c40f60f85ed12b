"""Merges a PDK's Liberty files into one library, in nanoseconds and picofarads.

Only what mapping and timing need is kept, and the cells are sorted. So the same cells give the same
text, however they were split, compressed or scaled. We parse the files ourselves because no Liberty
reader on PyPI has a suitable licence.
"""

import re
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from gzip import BadGzipFile
from pathlib import Path

from blisscam.errors import BlisscamError
from blisscam.files import read_unpacked

SPECIAL_NAMES = ("*lpflow*", "*probe*")
SPECIAL_MARKS = ("dont_use", "is_isolation_cell", "is_level_shifter", "always_on", "pad_cell")
SPECIAL_KINDS = ("retention_cell", "switch_cell_type")

_TOKEN = re.compile(
    r'/\*.*?(?:\*/|\Z)|//[^\n]*|\\\r?\n|("[^"]*"|[(){}:;\n]|(?:[^\s(){}:;",\\/]|/(?![*/]))+)', re.S
)
_GROUPS = {"pin", "bus", "bundle", "ff", "latch", "statetable", "timing", "test_cell"}
_TABLES = {"cell_rise", "cell_fall", "rise_transition", "fall_transition"}
_TABLES |= {"rise_constraint", "fall_constraint"}
_SECONDS = {"fs": 1e-6, "ps": 1e-3, "ns": 1.0, "us": 1e3}
_FARADS = {"ff": 1e-3, "pf": 1.0, "nf": 1e3}
_DROPPED = re.compile("power|voltage|current|ground|bias|waveform|range|pulse|period|footprint")


@dataclass
class Group:
    kind: str
    names: list[str]
    values: dict[str, list[str]] = field(default_factory=dict)
    """Its attributes, simple and complex alike, without their quotes."""
    groups: list["Group"] = field(default_factory=list)

    def get(self, name: str, otherwise: str = "") -> str:
        return " ".join(self.values.get(name, [otherwise]))


def merged(paths: Sequence[Path], dont_use: Sequence[str] = ()) -> str:
    """One library's text, without special cells or cells whose names match ``dont_use``."""
    cells: dict[str, str] = {}
    templates: set[str] = set()
    heads, unmatched = [], set(dont_use)
    for path in paths:
        try:
            for library in libraries(path):
                writer = _Writer(library, templates)
                heads += [
                    f"{k} : {v[0]};"
                    for k, v in library.values.items()
                    if re.match(r"\w+_(threshold_pct_|derate_from)", k)
                ]
                for cell in (group for group in library.groups if group.kind == "cell"):
                    name = cell.names[0]
                    unwanted = {p for p in (*dont_use, *SPECIAL_NAMES) if fnmatchcase(name, p)}
                    unmatched -= unwanted
                    if unwanted or _special(cell):
                        continue
                    if cells.setdefault(name, text := writer.text(cell)) != text:
                        raise BlisscamError(
                            f"{path} has another cell {name}; give the files of one corner"
                        )
        except (
            ValueError,
            LookupError,
            RecursionError,
            EOFError,
            BadGzipFile,
            zlib.error,
        ) as error:
            raise BlisscamError(
                f"{path} is not a Liberty file, or is damaged ({error}); "
                "give a standard-cell library's .lib"
            ) from None
    if unmatched:
        raise BlisscamError(
            f"no cell matches --dont-use {min(unmatched)}; it takes patterns such as '*_1'"
        )
    head = 'delay_model : table_lookup;\ntime_unit : "1ns";\ncapacitive_load_unit(1, pf);'
    thresholds = {line.split()[0]: line for line in reversed(heads)}
    parts = [head, *sorted(thresholds.values()), *sorted(templates), *map(cells.get, sorted(cells))]
    return "library(cells) {\n" + "\n".join(map(str, parts)) + "\n}\n"


def _special(cell: Group) -> bool:
    marked = any(cell.get(mark).lower() == "true" for mark in SPECIAL_MARKS)
    return marked or any(kind in cell.values for kind in SPECIAL_KINDS)


def libraries(path: Path) -> list[Group]:
    data = read_unpacked(path)
    text = data.decode(
        "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace"
    )
    if not re.search(r"\blibrary\s*\(", text) or not re.search(r"\bcell\s*\(", text):
        raise ValueError("it has no cells")
    return [group for group in _parse(text).groups if group.kind == "library"]


def _statements(text: str) -> Iterator[tuple[str, list[str]]]:
    """Each statement's terminator and words.

    A statement ends at a brace, a semicolon or the end of a line.
    """
    words: list[str] = []
    depth = 0
    for token in filter(None, (match[1] for match in _TOKEN.finditer(text))):
        if token in "()":
            depth += 1 if token == "(" else -1
        elif token in "{};\n":
            if token != "\n" or (not depth and len(words) > 1):
                yield token, words
                words = []
        elif token != ":":
            words.append(token.strip('"'))


def _parse(text: str) -> Group:
    stack = [Group("", [])]
    last: list[str] = []
    for end, words in _statements(text):
        if end == "{":
            if not words:  # The brace is on a line of its own.
                words = [last[0], *stack[-1].values.pop(last[0])]
            stack[-1].groups.append(group := Group(words[0], words[1:]))
            stack.append(group)
            continue
        if words:
            stack[-1].values[words[0]], last = words[1:], words
        if end == "}":
            stack.pop()
    if len(stack) != 1:
        raise ValueError("its braces do not match")
    return stack[0]


class _Writer:
    """Writes a library's cells in our units, and adds their table templates to ``templates``."""

    def __init__(self, library: Group, templates: set[str]) -> None:
        number, unit = re.split(r"(?=[a-z])", library.get("time_unit", "1ns").lower(), maxsplit=1)
        self._ns = float(number) * _SECONDS[unit]
        number, unit = library.values.get("capacitive_load_unit", ["1", "pf"])
        self._pf = float(number) * _FARADS[unit.lower()]
        self._own = {g.names[0]: g for g in library.groups if g.kind == "lu_table_template"}
        self._templates = templates

    def text(self, group: Group) -> str:
        lines = []
        for name in sorted(group.values):
            if _DROPPED.search(name):
                continue
            if "capacitance" in name or "transition" in name:
                lines.append(f"{name} : {self._scaled(name, group.values[name])[0]};")
            else:
                value = group.get(name)
                bare = re.fullmatch(r"[\d.e+-]+|true|false|input|output|inout|internal", value)
                lines.append(f"{name} : {value};" if bare else f'{name} : "{value}";')
        for inner in group.groups:
            if inner.kind in _TABLES:
                lines.append(self._table(inner))
            elif inner.kind in _GROUPS:
                lines.append(self.text(inner))
        return f"{group.kind}({', '.join(group.names)}) {{\n" + "\n".join(lines) + "\n}"

    def _scaled(self, quantity: str, rows: list[str]) -> list[str]:
        factor = self._pf if "capacitance" in quantity else self._ns
        numbers = (re.split(r"[\s,\\]+", row.strip(" \t\r\n,\\")) for row in rows)
        return [", ".join(f"{float(n) * factor:.6g}" for n in row) for row in numbers]

    def _table(self, table: Group) -> str:
        template = Group("", []) if table.names[0] == "scalar" else self._own[table.names[0]]
        axes, lines, head = [], [], []
        for n in (1, 2, 3):
            if variable := template.get(f"variable_{n}"):
                given = table.values.get(f"index_{n}") or template.values[f"index_{n}"]
                points = ", ".join(self._scaled(variable, given))
                count = points.count(",") + 1
                axes.append(f"{variable}_{count}")
                lines.append(f'index_{n}("{points}");')
                head += [f"variable_{n} : {variable};"]
                head += [f'index_{n}("{", ".join(map(str, range(1, count + 1)))}");']
        if name := "_".join(axes):
            self._templates.add(f"lu_table_template({name}) {{ {' '.join(head)} }}")
        rows = ", ".join(f'"{row}"' for row in self._scaled("time", table.values["values"]))
        return f"{table.kind}({name or 'scalar'}) {{ {' '.join(lines)} values({rows}); }}"
