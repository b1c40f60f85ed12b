"""OrangeCrab r0.2: an ECP5 25F whose own pins are its full-speed USB port."""

from typing import Any

from amaranth import ClockDomain, ClockSignal, Module, ResetSignal
from amaranth.lib import cdc
from amaranth_boards.orangecrab_r0_2 import OrangeCrabR0_2_25FPlatform

from golden.config import Config
from golden.link.wire import USB_PRODUCT, USB_VENDOR
from hw.boards.board import Board, Loader
from hw.boards.clocks import ecp5_clock


def top(m: Module, platform: Any, config: Config, board: Board) -> None:
    from hw.boards.usb_sensor import UsbSensor  # LUNA is slow to load.

    ecp5_clock(m, platform, board.clock_hz, usb=12_000_000)
    m.domains.usb_io = usb_io = ClockDomain()  # Four samples a bit.
    m.submodules.core = core = UsbSensor(config, ulpi=False)
    m.submodules.button = cdc.FFSynchronizer(platform.request("button").i, core.restart)
    usb, led = platform.request("usb"), platform.request("rgb_led")
    m.d.comb += [
        usb_io.clk.eq(ClockSignal()),
        usb_io.rst.eq(ResetSignal()),
        core.dp_i.eq(usb.d_p.i),
        core.dn_i.eq(usb.d_n.i),
        usb.d_p.o.eq(core.dp_o),
        usb.d_n.o.eq(core.dn_o),
        usb.d_p.oe.eq(core.dp_oe),
        usb.d_n.oe.eq(core.dn_oe),
        usb.pullup.o.eq(core.pullup),
        led.g.o.eq(core.activity),
    ]


BOARD = Board(
    name="orangecrab",
    platform=OrangeCrabR0_2_25FPlatform,
    top=top,
    clock_hz=48_000_000,
    baud=None,
    usb_bytes_per_second=19 * 64 * 1000,
    usb_id=(USB_VENDOR, USB_PRODUCT),
    loaders=(
        Loader(
            ("openFPGALoader", "--board", "orangeCrab"),
            (0x1209, 0x5AF0),
            always_flash=True,
            dfu=True,
        ),
    ),
)
