"""The chip's analog phases, and the registers that time them. docs/chip.md describes them."""

from enum import IntEnum

from golden.link.records import Setting

CLOCK_HZ = 500_000_000
"""The paper's clock. The registers count cycles, and their reset values suit this rate."""

FIRST_REGISTER = 0x80

GROUP = 8
"""Neighbours in a row that share their skip logic. They take turns at it in the decide phase."""


class Phase(IntEnum):
    """In the order of a frame. Each has a line to every pixel, and at most one line is high."""

    RESET = 0
    TRANSFER = 1
    AUTO_ZERO = 2
    RISE = 3
    FALL = 4
    POWER_DOWN = 5
    POWER_UP = 6
    DECIDE = 7
    RAMP = 8
    HOLD = 9

    @property
    def line(self) -> str:
        return self.name.lower()


EVENTIFICATION = (Phase.TRANSFER, Phase.AUTO_ZERO, Phase.RISE, Phase.FALL)
CONVERSION = (Phase.POWER_DOWN, Phase.POWER_UP, Phase.DECIDE, Phase.RAMP, Phase.HOLD)

_PHASES = {
    Phase.RESET: (500, "the photodiode's reset"),
    Phase.TRANSFER: (500, "the charge's transfer"),
    Phase.AUTO_ZERO: (30, "the auto-zero"),
    Phase.RISE: (60, "the comparison with +σ"),
    Phase.FALL: (20, "the comparison with −σ"),
    Phase.POWER_DOWN: (250, "the SRAM's power-down, and the pixel's sampling"),
    Phase.POWER_UP: (60, "the SRAM's power-up"),
    Phase.DECIDE: (10, "each of the eight turns to decide"),
    Phase.RAMP: (1, "each step of the ramp"),
    Phase.HOLD: (250, "the hold, at the least"),
}
"""From auto-zero to power-up, the lengths after reset are twice or more the settling that
`blisscam analog` finds. The photodiode's and the others are assumed."""
_GAP, _GAPS = 10, {Phase.RISE: 60}
"""After rise, the comparator has to settle on the other threshold before its output counts."""


def settings() -> list[Setting]:
    period = round(CLOCK_HZ / 120)
    table: list[Setting] = [
        ("free_run", 1, 0, "1: an exposure begins every `period`; 0: at each rise of `trigger`"),
        ("period", 32, period, "Cycles from one frame to the next"),
        ("exposure", 32, round(0.96 * period), "Cycles from the end of reset to the transfer"),
        ("select_cycles", 8, 3, "Cycles that a row or column is selected before its bus is read"),
    ]
    for phase, (cycles, meaning) in _PHASES.items():
        table += [
            (
                f"{phase.line}_cycles",
                8 if phase is Phase.RAMP else 16,
                cycles,
                f"Cycles of {meaning}",
            ),
            (
                f"{phase.line}_gap",
                8,
                _GAPS.get(phase, _GAP),
                "Cycles from its end to the next phase",
            ),
        ]
    return table


DROPPED = FIRST_REGISTER + 0x1F
"""The address of the count of dropped frames."""
