"""ECPIX-5: an ECP5-5G 85F or 45F behind its high-speed USB PHY."""

from dataclasses import replace
from typing import Any

from amaranth import ClockDomain, Module, Signal
from amaranth.lib import cdc
from amaranth_boards.ecpix5 import ECPIX545Platform, ECPIX585Platform

from golden.config import Config
from golden.link.wire import USB_PRODUCT, USB_VENDOR
from hw.boards.board import Board, Loader
from hw.boards.clocks import ecp5_clock
from hw.boards.parts import USB_WINDOW


def top(m: Module, platform: Any, config: Config, board: Board) -> None:
    from hw.boards.usb_sensor import UsbSensor  # LUNA is slow to load.

    ecp5_clock(m, platform, board.clock_hz)
    m.submodules.core = core = UsbSensor(config)
    m.submodules.button = cdc.FFSynchronizer(platform.request("rst").i, core.restart)
    ulpi, led = platform.request("ulpi"), platform.request("rgb_led", 0)

    # The PHY's clock may stop while it is in reset, so that reset is timed from our own clock. The
    # USB logic starts some 6 ms after it ends.
    age = Signal(20)
    m.d.sync += [age.eq(age + ~age[-1]), ulpi.rst.o.eq(age[12:] == 0)]
    m.domains.usb = usb = ClockDomain()
    m.submodules.usb_reset = cdc.ResetSynchronizer(~age[-1], domain="usb")
    m.d.comb += [
        usb.clk.eq(ulpi.clk.i),
        core.ulpi_data_i.eq(ulpi.data.i),
        ulpi.data.o.eq(core.ulpi_data_o),
        ulpi.data.oe.eq(core.ulpi_data_oe),
        core.ulpi_dir.eq(ulpi.dir.i),
        core.ulpi_nxt.eq(ulpi.nxt.i),
        ulpi.stp.o.eq(core.ulpi_stp),
        led.g.o.eq(core.activity),
        led.r.o.eq(usb.rst),
    ]


BOARD = Board(
    name="ecpix5",
    platform=ECPIX585Platform,
    top=top,
    released=Config(pixel_bits=8, activation_bytes=16384, link_buffer=USB_WINDOW),
    clock_hz=75_000_000,
    baud=None,
    usb_bytes_per_second=13 * 512 * 8000,
    usb_id=(USB_VENDOR, USB_PRODUCT),
    loaders=(
        Loader(("openFPGALoader", "--board", "ecpix5"), (0x0403, 0x6010)),
        # Revision 03. Its cable has had a name in openFPGALoader for longer than the board has.
        Loader(("openFPGALoader", "--cable", "ft4232"), (0x0403, 0x6011)),
    ),
)
SMALLER = replace(BOARD, name="ecpix5-45f", platform=ECPIX545Platform, released=None)
