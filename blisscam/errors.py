"""The failures that the command line reports in one line."""


class BlisscamError(Exception):
    """Something that the user can mend. The message names the cause and the remedy."""


class LinkError(BlisscamError):
    """Bytes to or from a board were lost or changed, or it stopped answering."""
