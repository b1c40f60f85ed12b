"""The failures that the command line reports in one line, and its other remarks."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class BlisscamError(Exception):
    """Something that the user can mend. The message names the cause and the remedy."""


class LinkError(BlisscamError):
    """Bytes to or from a board were lost or changed, or it stopped answering."""


@contextmanager
def reporting(kind: Any, before: str = "", after: str = "") -> Iterator[None]:
    """Raises ``BlisscamError`` for what ``except kind`` catches, with our words round its own."""
    try:
        yield
    except kind as error:
        raise BlisscamError(f"{before}{error}{after}") from None
    except RecursionError:  # How Python's parsers fail on brackets within brackets.
        raise BlisscamError(f"{before}it is nested too deeply{after}") from None


def plural(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
