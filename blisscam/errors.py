"""The failure that the command line reports in one line."""


class BlisscamError(Exception):
    """Something that the user can mend. The message names the cause and the remedy."""
