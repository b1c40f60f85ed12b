"""Keeps two commands from writing into one folder at a time."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from blisscam.errors import BlisscamError, say
from blisscam.files import naming


@contextmanager
def locked(folder: Path, *, wait: bool = False) -> Iterator[None]:
    """Creates ``folder`` and locks it. If it is already locked, this fails, or waits with ``wait``.

    The operating system releases the lock if the process dies. A new folder that stays empty is
    removed.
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
        with suppress(OSError):  # Windows cannot delete an open file; there `release` deletes it.
            marker.unlink()
        lock.release()
        with suppress(OSError):
            for path in new:
                path.rmdir()
