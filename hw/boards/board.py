"""What the flows and the host need to know of a board."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from amaranth import Module

from golden.config import Config
from golden.dvp.table import CameraTable
from hw.boards.camera_header import CameraHeader
from hw.boards.parts import PARTS, Part, fitted_to

UsbId = tuple[int, int]
LIVE_RATE = 15
"""In frames/s. By default, a build takes the largest frame that the link carries at this rate."""
USUAL_BAUDS = (1_000_000, 3_000_000, 2_000_000)
"""Linux has names for these, and FTDI's chips and drivers make them exactly."""


@dataclass(frozen=True)
class Loader:
    """A program that configures the board, through the USB device ``usb_id``."""

    command: tuple[str, ...]
    usb_id: UsbId | None = None
    always_flash: bool = False
    dfu: bool = False
    """It talks to a boot loader in the FPGA, and not to a cable."""


@dataclass(frozen=True, kw_only=True)
class Board:
    name: str
    platform: Callable[[], Any]
    top: Callable[[Module, Any, Config, "Board"], None]
    """Adds the whole design to a module, given the platform and the sensor's build."""
    clock_hz: int
    baud: int | None
    """None for a USB board."""
    other_bauds: tuple[int, ...] = ()
    """A bitstream may have been built for one of these, so the host tries them next."""
    usb_bytes_per_second: int = 0
    """The most that bulk transfers carry at the board's speed."""
    usb_id: UsbId | None = None
    """The ID of the USB chip that the host talks through."""
    channel: int | None = None
    """Which of that chip's serial ports is the UART, if it has several."""
    loaders: tuple[Loader, ...] = ()
    """One for each revision of the board."""
    released: Config | None = None
    """A fixed build that users rely on. Without one, the sensor is fitted to the FPGA."""
    camera_header: CameraHeader | None = None
    camera: CameraTable | None = None
    """The camera on that header. Without one, frames come from the host."""
    boot: bytes = b""
    """Commands that a board with a camera gives itself after reset."""

    @cached_property
    def part(self) -> Part:
        return PARTS[self.platform().device]

    @cached_property
    def config(self) -> Config:
        return self.build()

    @property
    def bytes_per_second(self) -> int:
        return self.baud // 10 if self.baud else self.usb_bytes_per_second

    @property
    def divisor(self) -> int:
        assert self.baud, "only a UART has one"
        return round(self.clock_hz / self.baud)

    def at(self, baud: int) -> "Board":
        """The same with its UART at another rate. Raises ``ValueError`` if it cannot be."""
        if not self.baud:
            raise ValueError(f"the {self.name} has no UART; leave the baud rate out")
        board = replace(self, baud=baud, other_bauds=())
        if (
            not 4 <= board.divisor <= 1 << 16
            or abs(board.divisor * baud / self.clock_hz - 1) > 0.01
        ):
            raise ValueError(
                f"the {self.name} cannot make {baud:,} baud; "
                f"give {self.clock_hz:,} divided by a whole number from 4 up"
            )
        return board

    def with_camera(self, camera: CameraTable) -> "Board":
        """Raises ``ValueError`` if the board has no pins for one."""
        if not (self.camera_header and self.baud):
            raise ValueError(
                f"the {self.name} has no pins for a camera; take a ulx3s or icebreaker"
            )
        clock_hz = self.camera_header.clock_hz
        return replace(self, camera=camera, clock_hz=clock_hz, released=None).at(self.baud)

    def build(self, size: tuple[int, ...] | None = None, **options: bool) -> Config:
        """The sensor for this board. Raises ``ValueError`` if it does not hold that size."""
        if self.released:
            width, height = size or (self.released.width, self.released.height)
            if width * height > self.released.pixels:
                raise ValueError(
                    f"the {self.name} holds {self.released.pixels:,} pixels; give a smaller --size"
                )
            return replace(self.released, width=width, height=height, **options)
        if self.camera:
            most = self.camera.width * self.camera.height
            config = fitted_to(self.part, size, options, live_pixels=most, uart=True, camera=True)
            self.camera.window(config)
            return config
        most = self.bytes_per_second // LIVE_RATE
        return fitted_to(self.part, size, options, live_pixels=most, uart=bool(self.baud))
