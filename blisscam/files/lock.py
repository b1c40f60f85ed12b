"""Keeps two commands from writing into one folder at a time."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from blisscam.errors import BlisscamError, say
from blisscam.files import naming


@contextmanager
def locked(folder: Path, *, wait: bool = False) -> Iterator[None]:
    """Makes ``folder`` and holds it. Another process is refused, unless it will ``wait``.

    The system frees the lock however its holder ends. A new folder that stays empty is removed.
    """
    if folder.exists() and not folder.is_dir():
        raise BlisscamError(f"--out {folder} is a file; name a folder")
    new = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(marker := folder / ".blisscam.lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        if not wait:
            raise BlisscamError(
                f"another run is using {folder}; wait, or name another --out"
            ) from None
        say(f"Waiting for another run that is using {folder}.")
        lock.acquire()
    try:
        with naming(folder):
            yield
    finally:
        with suppress(OSError):  # Windows deletes no open file, but there the release does it.
            marker.unlink()
        lock.release()
        with suppress(OSError):
            for path in new:
                path.rmdir()
