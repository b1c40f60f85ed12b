"""Any UP5K or ECP5 board that has a UART, from its amaranth-boards platform alone."""

from collections.abc import Callable
from typing import Any

from amaranth import Module

from golden.config import Config
from hw.boards.board import USUAL_BAUDS, Board, Loader
from hw.boards.clocks import ecp5_clock, ice40_clock
from hw.boards.parts import PARTS
from hw.boards.serial_sensor import attach

CLOCK_HZ = {"ice40": 24_000_000, "ecp5": 30_000_000}
"""Multiples of every usual baud rate. A UART could not feed a faster sensor."""


def top(m: Module, platform: Any, config: Config, board: Board) -> None:
    """No button is used, since some boards wire theirs to the UART's pins."""
    clock = ice40_clock if board.part.family == "ice40" else ecp5_clock
    clock(m, platform, board.clock_hz)
    named = ("led_g", 0), ("led_r", 0)
    wanted = named if all(led in platform.resources for led in named) else (("led", 0), ("led", 1))
    taken = _pins(platform.lookup("uart"))
    leds = [led for led in wanted if led in platform.resources]
    free = [platform.request(*led).o for led in leds if not _pins(platform.lookup(*led)) & taken]
    attach(m, platform, config, board, *free)


def _pins(resource: Any) -> set[str]:
    return {
        pin
        for part in resource.ios
        for pin in (_pins(part) if hasattr(part, "ios") else getattr(part, "names", ()))
    }


def from_platform(name: str, make: Callable[[], Any]) -> Board:
    """Raises ``ValueError``, with the reason, for a board that cannot carry the sensor."""
    platform = make()
    device = getattr(platform, "device", None) or getattr(platform, "part", "unknown")
    if device not in PARTS:
        raise ValueError(f"its FPGA ({device}) is neither an iCE40 UP5K nor an ECP5")
    if ("uart", 0) not in platform.resources:
        raise ValueError("it has no UART; add a UARTResource(0, ...) in a subclass of your own")
    if (platform.default_clk, 0) not in platform.resources:
        raise ValueError("it has no oscillator as default_clk, and a UART needs an exact clock")
    if not platform.lookup(platform.default_clk).clock:
        raise ValueError("its default_clk has no frequency; give that resource a Clock(...)")
    return Board(
        name=name,
        platform=make,
        top=top,
        clock_hz=CLOCK_HZ[PARTS[device].family],
        baud=USUAL_BAUDS[0],
        other_bauds=USUAL_BAUDS[1:],
        loaders=(Loader(("openFPGALoader",)),),
    )
