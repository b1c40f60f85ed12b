"""The events top's registers and sizes. docs/events.md describes it."""

from golden.config import Config
from golden.modes.events.formats import LINGER_BITS, OCTET
from golden.registers import Access, Register, block, by_name, identity

DEFAULT_SIZE, DEFAULT_BANKS = (32, 32), 2
MAX_PIXELS, MAX_BANKS = 4096, 16
"""Each pixel has three wires to the top, so a larger sensor is made of several tiles."""


def require_size(config: Config, banks: int) -> None:
    size = f"{config.width}x{config.height}"
    if config.pixels > MAX_PIXELS or config.width % OCTET:
        raise ValueError(
            f"the events top is a tile of at most {MAX_PIXELS:,} pixels, whose width is a multiple "
            f"of {OCTET}, not {size}; give a --size such as 64x64"
        )
    if not 1 <= banks <= MAX_BANKS or config.height % banks:
        raise ValueError(
            f"the rows of {size} cannot be split into {banks} banks; "
            f"give --banks a number up to {MAX_BANKS} that divides {config.height}"
        )


def event_registers(config: Config) -> dict[str, Register]:
    settings = [
        ("tick_cycles", 10, 100, "Cycles in a microsecond, the time stamps' unit; 0 acts as 1"),
        ("linger_cycles", LINGER_BITS, 64, "A packet ends when no event has come for this long"),
    ]
    sent = ("packets_sent", 32, 0, "Packets since reset, and so the next one's number; wraps")
    return by_name(
        *identity(config),
        *block(range(0xF0, 0xF8), Access.SETTING, settings),
        *block(range(0xF8, 0x100), Access.STATUS, [sent]),
    )
