"""iCEBreaker: an iCE40 UP5K behind the UART of its FT2232H."""

from typing import Any

from amaranth import Module
from amaranth_boards.icebreaker import ICEBreakerPlatform

from golden.config import Config
from hw.boards.board import Board
from hw.boards.clocks import ice40_clock
from hw.boards.serial_sensor import attach


def top(m: Module, platform: Any, config: Config) -> None:
    ice40_clock(m, platform, BOARD.clock_hz, platform.request("button").i)
    attach(
        m, platform, config, BOARD.divisor, platform.request("led_g").o, platform.request("led_r").o
    )


# The frame, the weights (two) and the network's input take the four SPRAMs, and the rest takes
# all 30 block RAMs. That leaves no room for a link buffer.
BOARD = Board(
    name="icebreaker",
    platform=ICEBreakerPlatform,
    top=top,
    config=Config(
        width=160,
        height=100,
        pixel_bits=8,
        array_size=2,
        activation_bytes=7168,
        watchdog_cycles=1 << 19,
        compact=True,
        output_bytes=0,
    ),
    clock_hz=24_000_000,
    baud=6_000_000,
    usb_id=(0x0403, 0x6010),
)
