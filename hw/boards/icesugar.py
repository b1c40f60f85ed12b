"""iCESugar: an iCE40 UP5K behind the UART of its iCELink microcontroller."""

from dataclasses import replace

from amaranth_boards.icesugar import ICESugarPlatform

from hw.boards.board import Loader
from hw.boards.generic import from_platform

ICELINK = 0x1D50, 0x602B

# We found no figure for the iCELink's highest rate, so it gets the slowest of the usual ones.
BOARD = replace(
    from_platform("icesugar", ICESugarPlatform),
    usb_id=ICELINK,
    loaders=(Loader(("icesprog",), ICELINK, always_flash=True),),
)
