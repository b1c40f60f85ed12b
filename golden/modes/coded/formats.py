"""The coded exposure's constants, registers, commands and packets; see docs/coded-exposure.md."""

from enum import IntEnum

from golden.config import Config
from golden.link.records import Setting, record
from golden.link.wire import COMMON, Opcode
from golden.modes.table import Interface

WORD_BITS = 32
"""A mask is rows of whole words, the leftmost pixel lowest. A 1 sends the charge to tap 1."""

COUNT_BITS = 10
MOST_SUBEXPOSURES = 900

OVERSAMPLING = 128
ADC_BITS = 12
LANES = 8
"""Columns whose modulator bits share a byte."""

LONGEST_CODE = 16

PROGRAM_BYTES = 4096
PORT = 0x8000_0000
"""A mask program writes its words here. It reads the width here, and the height one word higher."""
PATIENCE = 1 << 14
"""A mask program times out if it makes this many bus accesses without writing a mask word."""

RANDOM_SALT = 0x9E37_79B8
RANDOM_SHIFTS = (13, 17, 5)
"""Marsaglia's xorshift32: left, right, left."""


class Source(IntEnum):
    PATTERN = 0
    HUFFMAN = 1
    PROGRAM = 2
    ADC2 = 3


class Pattern(IntEnum):
    LINES = 0
    WINDOW = 1
    TILES = 2
    RANDOM = 3


class Fault(IntEnum):
    """What went wrong with a mask. The rest of it is then zeros."""

    NONE = 0
    NOT_LOADED = 1
    BAD_CODE = 2
    CUT = 3
    EXCESS = 4
    TIMEOUT = 5


MASK_HEADER = record(**COMMON, subexposure="u2")
ROW_HEADER = record(**COMMON, row="u2")


def row_words(width: int) -> int:
    return -(-width // WORD_BITS)


def mask_bytes(config: Config) -> int:
    return 4 * row_words(config.width) * config.height


def settings(config: Config) -> list[Setting]:
    return [
        ("mask_source", 2, 0, "0 pattern, 1 Huffman, 2 program, 3 ADC2"),
        ("subexposures", COUNT_BITS, MOST_SUBEXPOSURES, "In a frame; 0 acts as 1"),
        ("pattern", 2, 0, "0 scan lines, 1 sliding window, 2 tiles, 3 pseudo-random"),
        ("pattern_size", 12, 8, "Rows of the lines, or side of the window"),
        ("pattern_step", 12, 8, "Pixels that it moves in each subexposure"),
        ("pattern_tiles", 16, 0, "Four 2x2 tiles, used in turn from the lowest bits"),
    ]


def bodies(config: Config) -> dict[Opcode, range]:
    """The lengths that each command's body may have."""
    row = 2 * OVERSAMPLING * row_words(config.width) * WORD_BITS // LANES
    lengths = {
        Opcode.DICTIONARY: range(LONGEST_CODE + 256 + 1),
        Opcode.OPEN: range(1),
        Opcode.SUBEXPOSE: range(mask_bytes(config) * LONGEST_CODE // 8 + 1),
        Opcode.CONVERT: range(row, row + 1),
    }
    program = {Opcode.PROGRAM: range(PROGRAM_BYTES, PROGRAM_BYTES + 1)} if config.riscv else {}
    return lengths | program


INTERFACE = Interface(option="coded", first_register=0x70, settings=settings, bodies=bodies)
