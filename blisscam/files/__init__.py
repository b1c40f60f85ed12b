"""Files that are read within a limit, and written so that no failure leaves half of something."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from blisscam.errors import BlisscamError

DATA = Path(__file__).parent.parent / "data"
"""What the package ships: networks, constants and programs."""
SHIPPED_PROGRAM = DATA / "roi.npu"
MAX_FILE_BYTES = 1 << 28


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


def within_limit(path: Path) -> Path:
    """Refuses a file that is too large to be read all at once."""
    if (size := path.stat().st_size) > MAX_FILE_BYTES:
        raise BlisscamError(
            f"{path} has {size:,} bytes and may have {MAX_FILE_BYTES:,}; is it the right file?"
        )
    return path


def read_whole(path: Path) -> bytes:
    return within_limit(path).read_bytes()


class Appender:
    """A new file that grows by complete records, each of which reaches the disk at once."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("xb", buffering=0)

    def write(self, record: bytes | str) -> None:
        """If the disk fills up, the part of the record that did fit is taken back."""
        start, rest = self._file.tell(), record.encode() if isinstance(record, str) else record
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            self._file.truncate(self._file.seek(start))
            raise OSError(error.errno, error.strerror, self._file.name) from None

    def close(self) -> None:
        self._file.close()
