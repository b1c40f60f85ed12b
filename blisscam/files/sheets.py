"""Tables of numbers in CSV files, as people and spreadsheets save them."""

import codecs
import csv
import io
import math
import re
from collections.abc import Collection
from pathlib import Path

from blisscam.errors import BlisscamError
from blisscam.files import read_whole

Row = dict[str, float]
_MISSING = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-")
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?])")  # But not a spreadsheet's error, such as #REF!


def read_sheet(path: Path, needed: Collection[str], optional: Collection[str] = ()) -> list[Row]:
    """The named columns of each row that is not blank. An empty cell becomes NaN.

    The header is the first line that has all the ``needed`` names, in any letter case and order,
    between commas, semicolons or tabs. Two rows may not disagree about one ``frame``.
    """
    text = read_text(path)
    for delimiter in ",;\t":
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True
        )
        try:
            for cells in reader:
                names = [re.sub(r"[\s_-]+", "_", cell.strip().lower()) for cell in cells]
                if set(needed) <= set(names):
                    columns = {
                        name: names.index(name) for name in (*needed, *optional) if name in names
                    }
                    if twice := [name for name in columns if names.count(name) > 1]:
                        raise BlisscamError(f"{path} has two {twice[0]} columns; keep one")
                    rows = [
                        _row(cells, columns, len(names), f"{path}, line {reader.line_num}")
                        for cells in reader
                        if cells and not _COMMENT.match(cells[0])
                    ]
                    _check_frames(path, rows)
                    return [row for row in rows if not all(map(math.isnan, row.values()))]
        except csv.Error:
            continue
    raise BlisscamError(f"{path} has no header line with the columns {', '.join(needed)}; add one")


def read_text(path: Path) -> str:
    """A text file in UTF-8, UTF-16 or a Western code page, with or without a byte-order mark."""
    data = read_whole(path)
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    if 0 in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")  # Names and digits are the same in any code page.


def _check_frames(path: Path, rows: list[Row]) -> None:
    first: dict[float, Row] = {}
    for row in rows:
        if "frame" in (given := _filled(row)) and len(given) > 1:
            earlier = first.setdefault(row["frame"], row)
            if earlier is not row and _filled(earlier) != given:
                raise BlisscamError(
                    f"{path} has two different rows for frame {row['frame']:.0f}; keep one "
                    "row for each frame, and give each eye a file of its own"
                )


def _filled(row: Row) -> Row:
    return {name: value for name, value in row.items() if not math.isnan(value)}


def _row(cells: list[str], columns: dict[str, int], width: int, place: str) -> Row:
    if any(map(str.strip, cells[width:])):
        raise BlisscamError(f"{place} has more cells than the header; put decimal commas in quotes")
    row = {}
    for name, column in columns.items():
        cell = cells[column].strip() if column < len(cells) else ""
        try:
            row[name] = _number(cell, integer=name == "frame")
        except ValueError:
            raise BlisscamError(
                f"{place}: {name} is {cell!r}; write a plain number, with no unit or thousands mark"
            ) from None
    return row


def _number(cell: str, *, integer: bool) -> float:
    if cell.lower() in _MISSING:
        return math.nan
    value = float(cell.replace("−", "-").replace(",", ".").removesuffix("°"))
    grouped = re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell)  # 1,000 may be a thousand, or one.
    if not math.isfinite(value) or (integer and (grouped or value < 0 or value % 1)):
        raise ValueError(cell)
    return value
