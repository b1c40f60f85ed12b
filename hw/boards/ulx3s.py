"""ULX3S: an ECP5 of any size behind the UART of its FT231X."""

from dataclasses import replace
from typing import Any

from amaranth import Module
from amaranth.lib import io
from amaranth_boards import ulx3s

from golden.config import Config
from hw.boards.board import Board, Loader
from hw.boards.camera_header import CameraHeader
from hw.boards.clocks import ecp5_clock
from hw.boards.serial_sensor import attach


def top(m: Module, platform: Any, config: Config, board: Board) -> None:
    ecp5_clock(m, platform, board.clock_hz, platform.request("button_fire", 0).i)
    # The ESP32's stock firmware loads a bitstream of its own if its GPIO0 stays low for some
    # seconds. That pin is L2 up to revision 3.0, and F1, which was the ESP32's enable, from 3.1 on.
    esp32 = platform.request("esp32", dir="-")
    for name in ("gpio0", "en"):
        m.submodules[f"esp32_{name}"] = pin = io.Buffer("o", getattr(esp32, name))
        m.d.comb += pin.o.eq(1)
    attach(m, platform, config, board, platform.request("led", 2).o, platform.request("led", 0).o)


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
    # At this clock a scan of the whole sensor ends within a VGA camera's blanking.
    camera_header=CameraHeader(
        clock_hz=48_000_000,
        data=" ".join(f"gpio_0:{pair}{side}" for pair in range(4, 8) for side in "+-"),
        pclk="gpio_0:0+",
        xclk="gpio_0:1-",
        vsync="gpio_0:2+",
        href="gpio_0:2-",
        scl="gpio_0:3+",
        sda="gpio_0:3-",
        reset="gpio_0:1+",
        attributes={"IO_TYPE": "LVCMOS33", "PULLMODE": "UP"},
    ),
)
SMALLER = [
    replace(BOARD, name=f"ulx3s-{size}f", platform=platform, released=None)
    for size, platform in (
        (45, ulx3s.ULX3S_45F_Platform),
        (25, ulx3s.ULX3S_25F_Platform),
        (12, ulx3s.ULX3S_12F_Platform),
    )
]
