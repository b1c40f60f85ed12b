"""The camera that `--camera` names for a bitstream: one of ours, or a table in a file."""

import tomllib
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from blisscam.errors import BlisscamError, reporting
from blisscam.files import DATA, read_whole
from golden.dvp.table import CameraTable, Step

FORMAT_VERSION = 1
MOST_BYTES = 1 << 20
SHIPPED = {path.stem: path for path in sorted((DATA / "cameras").glob("*.toml"))}


def find_camera(name: str) -> CameraTable:
    path = SHIPPED.get(name.lower(), Path(name))
    if not path.is_file():
        raise BlisscamError(
            f"there is no camera {name}; give {', '.join(SHIPPED)} or the path of a table"
        )
    mistakes = ValueError, RecursionError
    with reporting(mistakes, f"{path} is no camera table: ", "; see docs/board-camera.md"):
        return _table(path.stem, tomllib.loads(read_whole(path, MOST_BYTES).decode("utf-8-sig")))


def _table(name: str, entries: dict[str, Any]) -> CameraTable:
    if (version := entries.pop("format_version", None)) != FORMAT_VERSION:
        raise ValueError(f"this release reads format_version = {FORMAT_VERSION}, not {version!r}")
    known = {f.name: f.default is MISSING for f in fields(CameraTable) if f.name != "name"}
    if unknown := entries.keys() - known.keys():
        raise ValueError(f"{min(unknown)} is none of {', '.join(known)}")
    if missing := [key for key, needed in known.items() if needed and key not in entries]:
        raise ValueError(f"it lacks {missing[0]}")
    for key in entries.keys() & {"setup", "test_pattern"}:
        if not isinstance(entries[key], list):
            raise ValueError(f"{key} must be a list of steps")
        entries[key] = tuple(map(_step, entries[key]))
    return CameraTable(name=name, **entries)


def _step(entry: Any) -> Step:
    match entry:
        case {"wait_ms": int(milliseconds)} if len(entry) == 1:
            return milliseconds
        case list() if all(type(byte) is int and 0 <= byte < 256 for byte in entry):
            return bytes(entry)
    raise ValueError(f"the step {entry!r} is neither a list of bytes nor {{ wait_ms = N }}")
