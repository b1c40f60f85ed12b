"""ECPIX-5: an ECP5-5G 85F behind its high-speed USB PHY."""

from typing import Any

from amaranth import ClockDomain, Module, Signal
from amaranth.lib import cdc
from amaranth_boards.ecpix5 import ECPIX585Platform

from golden.config import Config
from golden.link.wire import USB_PRODUCT, USB_VENDOR
from hw.boards.board import Board
from hw.boards.clocks import ecp5_clock


def top(m: Module, platform: Any, config: Config) -> None:
    from hw.boards.usb_sensor import UsbSensor  # LUNA is slow to load.

    ecp5_clock(m, platform, BOARD.clock_hz)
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


# USB has flow control of its own, so the host may send any amount ahead.
BOARD = Board(
    name="ecpix5",
    platform=ECPIX585Platform,
    top=top,
    config=Config(pixel_bits=8, activation_bytes=16384, link_buffer=1 << 24),
    clock_hz=75_000_000,
    baud=None,
    usb_id=(USB_VENDOR, USB_PRODUCT),
)
