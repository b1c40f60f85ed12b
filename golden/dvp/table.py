"""What a board must know of its camera, and the part of the picture that the sensor takes."""

from dataclasses import dataclass
from typing import NamedTuple

from golden.config import MAX_SIDE, Config, require_range

FORMATS = {"YUYV": (2, 0), "UYVY": (2, 1), "GREY": (1, 0)}
"""The bytes of a pixel, and which of them is its luma."""
LONGEST_WAIT_MS = 250
MOST_STEPS = 1024

Step = bytes | int
"""An I²C write, as the bytes that follow the camera's address; or a wait, in milliseconds."""


class Window(NamedTuple):
    """A crop in the camera's pixels. ``binning`` x ``binning`` of them make one sensor pixel."""

    left: int
    top: int
    width: int
    height: int
    binning: int


@dataclass(frozen=True, kw_only=True)
class CameraTable:
    name: str
    width: int
    height: int
    format: str
    frame_clocks: int
    """Periods of the camera's input clock, XCLK, from one frame to the next."""
    i2c_address: int
    setup: tuple[Step, ...]
    test_pattern: tuple[Step, ...] = ()
    """The further steps that make it show eight colour bars."""

    def __post_init__(self) -> None:
        require_range("width", self.width, 2, MAX_SIDE)
        require_range("height", self.height, 2, MAX_SIDE)
        if self.format not in tuple(FORMATS):
            raise ValueError(f"format must be one of {', '.join(FORMATS)}, not {self.format!r}")
        clocks = (self.width * FORMATS[self.format][0] + 2) * (self.height + 2)
        require_range("frame_clocks", self.frame_clocks, clocks, 1 << 24)
        require_range("i2c_address, which has 7 bits,", self.i2c_address, 0x08, 0x77)
        if len(steps := (*self.setup, *self.test_pattern)) > MOST_STEPS:
            raise ValueError(f"a table may have {MOST_STEPS:,} steps, not {len(steps):,}")
        for step in steps:
            if isinstance(step, bytes):
                require_range("the number of bytes in a write", len(step), 1, 8)
            else:
                require_range("wait_ms", step, 1, LONGEST_WAIT_MS)

    def window(self, config: Config) -> Window:
        """The middle of the picture, binned by the largest power of two that still fits."""
        if not (most := min(self.width // config.width, self.height // config.height)):
            raise ValueError(
                f"the {self.name} gives only {self.width}x{self.height} pixels; "
                "give a smaller --size"
            )
        binning = 1 << most.bit_length() - 1
        width, height = binning * config.width, binning * config.height
        return Window(
            (self.width - width) // 2, (self.height - height) // 2, width, height, binning
        )
