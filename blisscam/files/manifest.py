"""Checks that the files in a cache folder have not changed since it was built."""

import json
import os
import zlib
from collections.abc import Iterator
from pathlib import Path

_FINISHED, _MANIFEST = ".finished", ".manifest"
_MOST_SUMMED_BYTES = 1 << 24
"""A larger file is checked only by its length, so that a check takes only milliseconds."""


def seal(folder: Path) -> None:
    """Mark the folder as finished, and note what it holds."""
    facts = {path.relative_to(folder).as_posix(): _facts(path) for path in _files(folder)}
    (folder / _MANIFEST).write_text(json.dumps(facts))
    (folder / _FINISHED).touch()


def is_sealed(folder: Path) -> bool:
    return (folder / _FINISHED).exists()


def is_whole(folder: Path) -> bool:
    """Whether the folder was sealed, and none of its files has since been lost or changed."""
    try:
        sealed_at = (folder / _FINISHED).stat().st_mtime
        if not (folder / _MANIFEST).exists():  # Earlier releases wrote none.
            return all(path.stat().st_mtime <= sealed_at for path in _files(folder))
        noted = dict(json.loads((folder / _MANIFEST).read_bytes()))
        return all(_facts(folder / name) == facts for name, facts in noted.items())
    except (OSError, ValueError, TypeError):
        return False


def _files(folder: Path) -> Iterator[Path]:
    """Every file except Python bytecode, which a cached tool writes when it runs."""
    return (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc")


def _facts(path: Path) -> list[int]:
    size = path.stat().st_size
    checksum = zlib.crc32(path.read_bytes()) if size <= _MOST_SUMMED_BYTES else 0
    return [size, checksum, os.access(path, os.X_OK)]
