"""The ISP's constants, registers, command and packet. docs/imaging.md describes them."""

from enum import IntFlag

from golden.config import BLACK_ROWS, Config
from golden.link.records import Setting, record
from golden.link.wire import COMMON, Mode, Opcode
from golden.modes.table import Interface

ORDERS = ("RGGB", "GRBG", "GBRG", "BGGR")
"""The top left four pixels. Bit 0 of the index is red's column, and bit 1 its row."""

GAIN_BITS = 8
"""Below the point, in the white balance and the colour matrix."""

SHADING_BITS = 10


class Stage(IntFlag):
    """The bits of ``isp_bypass``."""

    BLACK = 1
    SHADING = 2
    DENOISE = 4
    DEMOSAIC = 8
    BALANCE = 16
    MATRIX = 32
    TONE = 64
    STATISTICS = 128


HEADER = record(**COMMON)
STATISTICS = record(black="u2", red="u4", green="u4", blue="u4", clipped="u4", sharpness="u4")


def picture_size(config: Config) -> tuple[int, int]:
    return config.width, config.height - BLACK_ROWS


def black_shift(config: Config) -> int:
    """The black level is the mean of the first 2**this shielded pixels."""
    return (BLACK_ROWS * config.width).bit_length() - 1


def radius_shift(config: Config) -> int:
    """Takes a corner's squared distance from the middle, in half pixels, to ``SHADING_BITS``."""
    return sum((side - 1) ** 2 for side in picture_size(config)).bit_length()


def settings(config: Config) -> list[Setting]:
    one = 1 << GAIN_BITS
    return [
        ("isp_bypass", 8, 0, "A bit for each stage, in order, that leaves it out"),
        ("bayer", 2, 0, "0 RGGB, 1 GRBG, 2 GBRG, 3 BGGR"),
        ("shading", SHADING_BITS, 0, "k in the lens's gain (1 + k r²)²"),
        ("denoise", config.pixel_bits, 0, "Neighbours within this many codes are averaged"),
        *((f"gain_{c}", 12, one, f"White balance of {c.upper()}, in 256ths") for c in "rgb"),
        *(
            (
                f"matrix_{o}{i}",
                12,
                one * (o == i),
                f"{o.upper()} from {i.upper()}, in signed 256ths",
            )
            for o in "rgb"
            for i in "rgb"
        ),
    ]


def bodies(config: Config) -> dict[Opcode, range]:
    """The lengths that each command's body may have."""
    codes = 1 << config.pixel_bits
    return {Opcode.TONE: range(codes, codes + 1)}


INTERFACE = Interface(
    option="isp", first_register=0x60, settings=settings, number=Mode.IMAGE, bodies=bodies
)
