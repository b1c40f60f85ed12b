"""The packets that the sensor sends, from their bytes."""

from dataclasses import dataclass

from golden import link, wire
from golden.aer.packet import EventPacket
from golden.centroid.packet import CentroidPacket
from golden.coded.packet import MaskPacket, RowPacket
from golden.frame_packet import FramePacket
from golden.isp.packet import ImagePacket
from golden.link import DamagedPacket
from golden.packet import Packet
from golden.records import pack, unpack
from golden.wire import Kind, Status

_TYPES: tuple[type[Packet], ...] = (
    FramePacket,
    CentroidPacket,
    EventPacket,
    ImagePacket,
    MaskPacket,
    RowPacket,
)


class NewerFormat(ValueError):
    """The packet is whole, and of a version that this release does not know."""


@dataclass(frozen=True)
class Reply:
    """The answer to any command but an accepted frame."""

    opcode: int
    status: Status
    value: int = 0

    def to_bytes(self) -> bytes:
        return link.frame(pack(wire.REPLY, version=wire.VERSION, kind=Kind.REPLY, **vars(self)))


def parse(coded: bytes) -> Reply | Packet:
    """The packet in ``coded``. Raises :class:`DamagedPacket` or :class:`NewerFormat`."""
    message = link.unframe(coded)
    if message[0] != wire.VERSION:
        raise NewerFormat(
            f"the packet has format version {message[0]} and this release reads version "
            f"{wire.VERSION}; upgrade blisscam"
        )
    try:
        if message[1:2] == bytes([Kind.REPLY]) and len(message) == wire.REPLY.itemsize:
            fields = unpack(wire.REPLY, message)
            return Reply(fields["opcode"], Status(fields["status"]), fields["value"])
        for kind in _TYPES:
            if message[1:2] == bytes([kind.KIND]):
                return kind.from_message(message)
    except ValueError as error:
        raise DamagedPacket(str(error)) from None
    raise DamagedPacket("its kind or its length is unknown")
