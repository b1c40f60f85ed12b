"""iCEBreaker: an iCE40 UP5K behind the UART of its FT2232H."""

from typing import Any

from amaranth import Module
from amaranth_boards.icebreaker import ICEBreakerPlatform

from golden.config import Config
from hw.boards.board import Board, Loader
from hw.boards.camera_header import CameraHeader
from hw.boards.clocks import ice40_clock
from hw.boards.parts import UP5K
from hw.boards.serial_sensor import attach


def top(m: Module, platform: Any, config: Config, board: Board) -> None:
    ice40_clock(m, platform, board.clock_hz, platform.request("button").i)
    attach(m, platform, config, board, platform.request("led_g").o, platform.request("led_r").o)


FT2232H = 0x0403, 0x6010

# The FT2232H also runs at 6 Mbaud, but not with every system's driver.
BOARD = Board(
    name="icebreaker",
    platform=ICEBreakerPlatform,
    top=top,
    clock_hz=24_000_000,
    baud=3_000_000,
    other_bauds=(6_000_000,),
    usb_id=FT2232H,
    channel=1,
    loaders=(Loader(("openFPGALoader", "--board", "ice40_generic"), FT2232H, always_flash=True),),
    released=UP5K,
    camera_header=CameraHeader(
        clock_hz=24_000_000,
        data=" ".join(f"pmod_1:{pin}" for pin in (1, 7, 2, 8, 3, 9, 4, 10)),
        pclk="pmod_0:10",
        xclk="pmod_0:4",
        vsync="pmod_0:9",
        href="pmod_0:3",
        scl="pmod_0:8",
        sda="pmod_0:2",
        reset="pmod_0:7",
        attributes={"IO_STANDARD": "SB_LVCMOS", "PULLUP": 1},
    ),
)
