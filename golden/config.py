"""The build parameters that the model, the RTL and the host share."""

from dataclasses import dataclass

MAX_SIDE = 2048
"""The widest and tallest sensor, in pixels."""

MAX_MAP_SIDE = 64
"""The widest and tallest feature map of the NPU, its input grid included."""

OPTIONS = ("centroid", "events", "isp", "coded", "riscv")
EXTRAS = ("delta", "stamps", "stride")
"""The options of a build that are not modes."""

BLACK_ROWS = 2
"""The top rows of a sensor with an ISP are shielded from light, and are no part of its picture."""


def require_range(name: str, value: int, low: int, high: int) -> None:
    """Raise ``ValueError`` unless ``value`` is an integer from ``low`` to ``high``."""
    if not isinstance(value, int) or not low <= value <= high:
        raise ValueError(f"{name} must be an integer from {low} to {high}, not {value!r}")


def require_choice(name: str, value: int, choices: tuple[int, ...]) -> None:
    """Raise ``ValueError`` unless ``value`` is one of ``choices``."""
    if not isinstance(value, int) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}")


@dataclass(frozen=True, kw_only=True)
class Config:
    """One build of the sensor.

    The ROI network sees the sensor as ``grid_width`` x ``grid_height`` square cells, whatever
    its size in pixels, so one trained network serves every sensor size.
    """

    width: int = 640
    height: int = 400
    pixel_bits: int = 10
    grid_width: int = 40
    grid_height: int = 25
    array_size: int = 8
    weight_bytes: int = 65536
    activation_bytes: int = 65536
    channels: int = 256
    """Output channels that a program may have, over all its layers."""
    watchdog_cycles: int = 1 << 22
    """The NPU gives up on a program that runs for longer than this."""
    compact: bool = False
    """Trade speed for area, with the same results: the NPU's RAMs have no registers round them,
    and the frame RAM has one port, so the sensor takes a byte only every other clock."""
    output_bytes: int = 8192
    """The buffer behind the RLE encoder. With the default the array is read at a pixel per clock
    whatever θ the default budget picks; with 0, dense sampling waits for the byte-wide link."""
    link_buffer: int = 0
    """Bytes that the link in front of the sensor can hold. The sensor only reports this."""
    pooling: bool = True
    """The NPU also runs layers that keep their channels apart: pooling, and depthwise ones."""
    delta: bool = False
    """The RLE encoder can also send differences of successive samples."""
    stamps: bool = False
    """A frame's packet can begin with its time and the source's frame number."""
    stride: bool = False
    """Events can also come from one pixel in four or in sixteen. The chip always has this."""
    centroid: bool = False
    """This and the options below add a mode. One that is left out costs no gate."""
    events: bool = False
    event_group: int = 16
    """The side of the square of pixels that share one server of the token rings."""
    isp: bool = False
    coded: bool = False
    riscv: bool = False
    """A mask program for the coded exposure. It needs the `riscv` extra."""
    chip: bool = False
    """The chip top, which has the timing generator's registers. The model's frames then stand for
    the light on its array."""

    def __post_init__(self) -> None:
        require_range("width", self.width, 2, MAX_SIDE)
        require_range("height", self.height, 2, MAX_SIDE)
        require_choice("pixel_bits", self.pixel_bits, (8, 10))
        require_range("grid_width", self.grid_width, 2, MAX_MAP_SIDE)
        require_range("grid_height", self.grid_height, 2, MAX_MAP_SIDE)
        require_choice("array_size", self.array_size, (2, 4, 8, 16))
        require_choice("channels", self.channels, (32, 64, 128, 256, 512, 1024))
        require_range("watchdog_cycles", self.watchdog_cycles, 256, 1 << 30)
        require_choice("output_bytes", self.output_bytes, (0, *(1 << n for n in range(4, 17))))
        require_range("link_buffer", self.link_buffer, 0, 1 << 24)
        require_choice("event_group", self.event_group, (8, 16, 32, 64))
        if self.isp and min(self.width, self.height - BLACK_ROWS) < 4:
            raise ValueError("the ISP's picture must be 4x4 or larger")
        if self.riscv and not self.coded:
            raise ValueError("riscv is a part of the coded exposure; add coded")
        if self.chip and set(self.options) - {"centroid"}:
            raise ValueError("of the modes, the chip has only the centroid; leave the others out")
        word = self.array_size
        for name, least in (("weight_bytes", word), ("activation_bytes", 2)):
            size = getattr(self, name)
            require_range(name, size, least * word, word << 16)
            if size % word:
                raise ValueError(f"{name} must be a multiple of array_size ({word}), not {size}")

    @property
    def options(self) -> list[str]:
        """Those of ``OPTIONS`` that are built."""
        return [name for name in OPTIONS if getattr(self, name)]

    @property
    def has_stride(self) -> bool:
        return self.stride or self.chip

    @property
    def standard_cells(self) -> bool:
        """The build is for a cell library, and not for an FPGA's DSPs and block RAMs."""
        return self.chip

    @property
    def pixels(self) -> int:
        return self.width * self.height

    @property
    def cells(self) -> int:
        return self.grid_width * self.grid_height

    @property
    def cell_shift(self) -> int:
        """log2 of :attr:`cell_size`."""
        across = -(-self.width // self.grid_width)
        down = -(-self.height // self.grid_height)
        return (max(across, down) - 1).bit_length()

    @property
    def cell_size(self) -> int:
        """A cell's side in pixels: the least power of two with which the grid covers the sensor."""
        return 1 << self.cell_shift

    @property
    def weight_words(self) -> int:
        return self.weight_bytes // self.array_size

    @property
    def activation_words(self) -> int:
        return self.activation_bytes // self.array_size


EVERY_OPTION = Config(**dict.fromkeys((*OPTIONS, *EXTRAS), True))
