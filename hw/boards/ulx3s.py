"""ULX3S: an ECP5 85F behind the UART of its FT231X."""

from typing import Any

from amaranth import Module
from amaranth_boards.ulx3s import ULX3S_85F_Platform

from golden.config import Config
from hw.boards.board import Board
from hw.boards.clocks import ecp5_clock
from hw.boards.serial_sensor import attach


def top(m: Module, platform: Any, config: Config) -> None:
    ecp5_clock(m, platform, BOARD.clock_hz, platform.request("button_fire", 0).i)
    attach(
        m,
        platform,
        config,
        BOARD.divisor,
        platform.request("led", 2).o,
        platform.request("led", 0).o,
    )


# 25 MHz is no multiple of 3 Mbaud; 30 MHz is, and the UART could not feed a faster sensor. The
# buffer takes what the host sends while a whole frame's packet goes the other way.
BOARD = Board(
    name="ulx3s",
    platform=ULX3S_85F_Platform,
    top=top,
    config=Config(pixel_bits=8, activation_bytes=16384, output_bytes=0, link_buffer=32768),
    clock_hz=30_000_000,
    baud=3_000_000,
    usb_id=(0x0403, 0x6015),
)
