"""The timing of a line, in cycles."""

SETTLING = 2
"""For each of the pulses on RST and TX."""


def reset_ramp(bits: int) -> int:
    """A quarter of full scale, for the reset level. The signal's ramp is that much longer."""
    return 1 << bits - 2


def line_cycles(bits: int) -> int:
    return 2 * SETTLING + 2 * reset_ramp(bits) + (1 << bits) + 1
