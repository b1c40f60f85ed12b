"""What the flows and the host need to know of a board."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from amaranth import Module

from golden.config import Config


@dataclass(frozen=True, kw_only=True)
class Board:
    name: str
    platform: Callable[[], Any]
    top: Callable[[Module, Any, Config], None]
    """Adds the whole design to a module, given the platform and the sensor's build."""
    config: Config
    clock_hz: int
    baud: int | None
    """None for a USB board."""
    usb_id: tuple[int, int]
    """Of the chip that the host talks through."""

    @property
    def divisor(self) -> int:
        assert self.baud and self.clock_hz % self.baud == 0, "the PLL is set to make it whole"
        return self.clock_hz // self.baud
