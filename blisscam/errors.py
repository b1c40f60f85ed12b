"""The failures that the command line reports in one line, and its other remarks."""

import sys


class BlisscamError(Exception):
    """Something that the user can mend. The message names the cause and the remedy."""


class LinkError(BlisscamError):
    """Bytes to or from a board were lost or changed, or it stopped answering."""


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
