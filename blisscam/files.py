"""Writing files so that an interruption leaves the old one or the new one, never half of one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from blisscam.errors import BlisscamError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a name beside ``path`` to write to, which takes its place if all goes well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".draft-{os.getpid()}-{path.name}")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def check_distinct(out: Path, *inputs: Path) -> None:
    """Refuse an output file that is a folder, or that would take the place of an input."""
    if out.is_dir() or (out.exists() and any(out.samefile(path) for path in inputs)):
        raise BlisscamError(f"--out {out} is a folder or one of the inputs; name a new file")
