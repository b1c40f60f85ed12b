"""Reads files within size limits, and writes files so that a failure leaves no partial record."""

import errno
import gzip
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from io import BufferedIOBase, BytesIO
from pathlib import Path
from typing import Any

from blisscam.errors import BlisscamError

DATA = Path(__file__).parent.parent / "data"
"""What the package ships: networks, constants and programs."""
SHIPPED_PROGRAM = DATA / "roi.npu"
MAX_FILE_BYTES = 1 << 28
MAX_JSON_BYTES = 1 << 24
MAX_UNPACKED_BYTES = 1 << 30
MAX_PACKING_RATIO = 100
"""The highest compression ratio allowed for a gzip file that unpacks beyond ``MAX_FILE_BYTES``.

Real text compresses far less.
"""


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Puts ``path`` into a write error that names no file, or only a temporary file."""
    try:
        yield
    except OSError as error:
        named = error.filename2 or error.filename
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        if (full and not named) or str(named) == str(_draft(path)):
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise


def _draft(path: Path) -> Path:
    return path.parent / f".draft-{os.getpid()}-{path.name}"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a temporary path to write to. On success, that file replaces ``path`` atomically."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = _draft(path)
    try:
        with naming(path):
            yield draft
            draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def check_distinct(out: Path, *inputs: Path) -> None:
    """Refuse an output file that is a folder, or that would take the place of an input."""
    if out.is_dir() or (out.exists() and any(out.samefile(path) for path in inputs)):
        raise BlisscamError(f"--out {out} is a folder or one of the inputs; name a new file")


def within_limit(path: Path, limit: int = MAX_FILE_BYTES) -> Path:
    """Refuses a file that is too large to be read all at once, or that may never end."""
    if path.is_char_device() or path.is_block_device():
        raise BlisscamError(f"{path} is a device; name a file")
    if (size := path.stat().st_size) > limit:
        raise BlisscamError(
            f"{path} has {size:,} bytes and may have {limit:,}; is it the right file?"
        )
    return path


def read_whole(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """The content of a file or a pipe, which may have at most ``limit`` bytes."""
    with within_limit(path, limit).open("rb") as file:
        return b"".join(_pieces(file, limit, f"{path} has"))


def read_json(path: Path) -> Any:
    """Raises ``ValueError`` if the file is not JSON."""
    try:
        return json.loads(read_whole(path, MAX_JSON_BYTES))
    except RecursionError:
        raise ValueError("it is nested too deeply") from None


def read_unpacked(path: Path) -> bytes:
    """The content of a plain or gzipped file. The unpacked size is checked before it is stored."""
    if not (data := read_whole(path)).startswith(b"\x1f\x8b"):
        return data
    limit = min(max(MAX_PACKING_RATIO * len(data), MAX_FILE_BYTES), MAX_UNPACKED_BYTES)
    with gzip.open(BytesIO(data)) as file:
        size = sum(map(len, _pieces(file, limit, f"{path} unpacks to")))
        file.rewind()
        return file.read(size)


def _pieces(file: BufferedIOBase, limit: int, subject: str) -> Iterator[bytes]:
    size = 0
    for piece in iter(partial(file.read, 1 << 20), b""):
        if (size := size + len(piece)) > limit:
            raise BlisscamError(f"{subject} more than {limit:,} bytes; is it the right file?")
        yield piece


def check_version(path: Path, version: Any, newest: int) -> None:
    """Refuses a format version above ``newest``, with advice to upgrade.

    An implausible version raises ``ValueError`` instead, because the file is then damaged.
    """
    if isinstance(version, bool) or version not in range(1, 1000):
        raise ValueError(f"its version is {version!r}")
    if version > newest:
        raise BlisscamError(f"{path} has format version {version}; upgrade blisscam")


class Appender:
    """A new file that grows by complete records, each of which reaches the disk at once."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("xb", buffering=0)

    def write(self, record: bytes | str) -> None:
        """If the disk fills up, the partly written record is removed."""
        start, rest = self._file.tell(), record.encode() if isinstance(record, str) else record
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            self._file.truncate(self._file.seek(start))
            raise OSError(error.errno, error.strerror, self._file.name) from None

    def close(self) -> None:
        self._file.close()
