"""The constants of the byte protocol. docs/wire-format.md describes it in words."""

from enum import IntEnum

from golden.link.records import record
from golden.rle import RAW as RAW

VERSION = 1
"""The first byte of every packet, except those with differences or a stamp."""

DELTA_VERSION = 2
"""Of a frame packet that holds differences. The top half of its Rice byte gives their code."""

STAMP_VERSION = 3
"""Of a packet that begins with a stamp. What follows the stamp has its own version."""

CRC_BYTES = 4


class Opcode(IntEnum):
    """The first byte of a command. No single flipped bit turns one opcode into another."""

    WRITE = 0x1E
    READ = 0x2D
    LOAD = 0x3C
    FEEDBACK = 0x4B
    FRAME8 = 0x5A
    FRAME16 = 0x69
    CALIBRATE = 0x78
    TONE = 0x87
    DICTIONARY = 0x96
    PROGRAM = 0xA5
    OPEN = 0xB4
    SUBEXPOSE = 0xC3
    CONVERT = 0xD2


class Kind(IntEnum):
    """The second byte of a packet."""

    REPLY = 1
    FRAME = 2
    CENTROID = 3
    EVENTS = 4
    IMAGE = 5
    MASK = 6
    ROW = 7
    STAMP = 8
    TIMED_EVENTS = 9


class Status(IntEnum):
    """How a command ended. Where several apply, the lowest non-zero one is reported."""

    OK = 0
    DAMAGED = 1
    BAD_OPCODE = 2
    BAD_LENGTH = 3
    BAD_REGISTER = 4
    BAD_VALUE = 5
    OUT_OF_ORDER = 6


class Mode(IntEnum):
    """Chooses the packet that answers a frame. A mode that is not built acts as SPARSE."""

    SPARSE = 0
    CENTROID = 1
    EVENTS = 2
    IMAGE = 3


class RoiSource(IntEnum):
    """Where a frame's ROI came from."""

    WHOLE = 0
    NETWORK = 1
    REUSED = 2
    FIXED = 3
    IMAGING = 4
    TIMEOUT = 5


WRITE_BODY = record(address="u1", value="u4")

REPLY = record(version="u1", kind="u1", opcode="u1", status="u1", value="u4")

STAMP = record(version="u1", kind="u1", source_frame="u4", cycles="u8", hz="u4")

COMMON = {"version": "u1", "kind": "u1", "frame": "u4", "width": "u2", "height": "u2"}
"""How every packet but a reply begins."""

FRAME_HEADER = record(
    **COMMON,
    pixel_bits="u1",
    source="u1",
    x0="u2",
    y0="u2",
    x1="u2",
    y1="u2",
    theta="u1",
    rice="u1",
    events="u4",
)

MAX_RICE = 7
"""So that a code word for an 8-bit pixel fits 16 bits."""

RICE_FOR_THETA = (0, 0, 0, 0, 0, 1, 2, 4, 6, 7, 7, 7, 7, 7, 7, 7)
"""For each θ, the allowed Rice parameter that gives the shortest stream with fair power-up bits."""

USB_VENDOR, USB_PRODUCT = 0x1209, 0x0001
"""The identifier that pid.codes sets aside for testing. A product needs one of its own."""

USB_NAME = "blisscam"
USB_ENDPOINT = 1
USB_PACKET_BYTES = 512

PACE = 0x01
"""Sent to a UART board between commands, before a ``Pace``. No framed command starts with it."""
PACE_BLOCK, PACE_BLOCKS = 512, 7
"""These blocks, and one more that the host has read but not yet granted, fit a 4 KiB buffer."""


class Pace(IntEnum):
    GRANT = 2
    START = 3
    STOP = 4
