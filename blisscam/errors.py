"""Errors that the command line reports in one line, and helpers for its messages."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class BlisscamError(Exception):
    """A problem that the user can fix. The message names the cause and the remedy."""


class LinkError(BlisscamError):
    """Bytes to or from a board were lost or changed, or it stopped answering."""


@contextmanager
def reporting(kind: Any, before: str = "", after: str = "") -> Iterator[None]:
    """Turns a ``kind`` of exception into ``BlisscamError``, with text before and after its own."""
    try:
        yield
    except kind as error:
        raise BlisscamError(f"{before}{error}{after}") from None
    except RecursionError:  # Python's parsers raise this on deeply nested input.
        raise BlisscamError(f"{before}it is nested too deeply{after}") from None


def plural(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
