"""Framing: a message and its CRC-32, COBS-coded, between two zero bytes."""

import zlib

from golden.link import cobs
from golden.link.records import pack
from golden.link.wire import CRC_BYTES, WRITE_BODY, Opcode


class DamagedPacket(ValueError):
    """The bytes are not a packet that the sensor could have sent."""


def frame(message: bytes) -> bytes:
    """The bytes on the wire for one message.

    The leading zero costs a byte. Without it, one damaged delimiter would destroy two messages.
    """
    crc = zlib.crc32(message).to_bytes(CRC_BYTES, "little")
    return b"\0" + cobs.encode(message + crc) + b"\0"


def unframe(coded: bytes) -> bytes:
    """The message in one stretch of non-zero bytes; delimiters around it are ignored."""
    try:
        checked = cobs.decode(coded.strip(b"\0"))
    except ValueError:
        raise DamagedPacket("its framing is broken") from None
    message, crc = checked[:-CRC_BYTES], checked[-CRC_BYTES:]
    if not message or zlib.crc32(message) != int.from_bytes(crc, "little"):
        raise DamagedPacket("its CRC does not match")
    return message


def first_byte(coded: bytes) -> int:
    """The first byte of a message that may be damaged, or 0 if it has no more than a CRC."""
    if len(coded) <= 1 + CRC_BYTES or coded[0] == 1:
        return 0
    return coded[1]


class Splitter:
    """Cuts a byte stream at its zeros, however the stream is divided into pieces.

    If more than ``limit`` bytes come between two zeros, only the first ``limit`` are kept.
    """

    def __init__(self, limit: int = 1 << 24) -> None:
        self._limit = limit
        self.pending = b""
        """The bytes since the last zero."""

    def feed(self, data: bytes) -> list[bytes]:
        """The COBS-coded messages that ``data`` completes."""
        *complete, rest = (self.pending + data).split(b"\0")
        self.pending = rest[: self._limit]
        return [stretch for stretch in complete if stretch]


def write_command(address: int, value: int) -> bytes:
    return frame(bytes([Opcode.WRITE]) + pack(WRITE_BODY, address=address, value=value))
