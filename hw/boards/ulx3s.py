"""ULX3S: an ECP5 of any size behind the UART of its FT231X."""

from dataclasses import replace
from typing import Any

from amaranth import Module
from amaranth_boards import ulx3s

from golden.config import Config
from hw.boards.board import Board, Loader
from hw.boards.clocks import ecp5_clock
from hw.boards.serial_sensor import attach


def top(m: Module, platform: Any, config: Config, board: Board) -> None:
    ecp5_clock(m, platform, board.clock_hz, platform.request("button_fire", 0).i)
    attach(
        m,
        platform,
        config,
        board.divisor,
        platform.request("led", 2).o,
        platform.request("led", 0).o,
    )


FT231X = 0x0403, 0x6015

# 25 MHz is no multiple of 3 Mbaud; 30 MHz is, and the UART could not feed a faster sensor. The
# buffer takes what the host sends while a whole frame's packet goes the other way.
BOARD = Board(
    name="ulx3s",
    platform=ulx3s.ULX3S_85F_Platform,
    top=top,
    released=Config(pixel_bits=8, activation_bytes=16384, output_bytes=0, link_buffer=32768),
    clock_hz=30_000_000,
    baud=3_000_000,
    usb_id=FT231X,
    loaders=(Loader(("openFPGALoader", "--board", "ulx3s"), FT231X),),
)
SMALLER = [
    replace(BOARD, name=f"ulx3s-{size}f", platform=platform, released=None)
    for size, platform in (
        (45, ulx3s.ULX3S_45F_Platform),
        (25, ulx3s.ULX3S_25F_Platform),
        (12, ulx3s.ULX3S_12F_Platform),
    )
]
