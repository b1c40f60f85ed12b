"""What the row scanner and the column ADCs do."""

import numpy as np
from numpy.typing import NDArray

from golden.modes.image.timing import reset_ramp
from golden.rle import Codes


def exposure_starts(rows: int, *, global_shutter: bool) -> NDArray[np.integer]:
    """The line at which each row begins to collect light."""
    return np.zeros(rows, int) if global_shutter else np.arange(rows)


def convert(reset: np.ndarray, signal: np.ndarray, pedestal: int, bits: int) -> Codes:
    """Digital correlated double sampling of two levels, which are given in steps of the ramp.

    A counter starts at the pedestal, and runs while the ramp is below the level: down for the
    reset level, then up for the signal. What the two levels have in common is gone.
    """
    down = np.ceil(reset).clip(0, reset_ramp(bits))
    up = np.ceil(signal).clip(0, reset_ramp(bits) + (1 << bits))
    return (pedestal - down + up).clip(0, (1 << bits) - 1).astype(np.uint16)
