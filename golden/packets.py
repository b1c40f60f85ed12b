"""The packets that the sensor sends, from their bytes."""

from dataclasses import replace

from golden import link
from golden.link import DamagedPacket, wire
from golden.link.packet import FramePacket, Packet, Reply
from golden.link.records import unpack
from golden.link.stamp import Stamp
from golden.link.wire import Kind, Status
from golden.modes.base import model_of
from golden.modes.centroid.packet import CentroidPacket
from golden.modes.coded.packet import MaskPacket, RowPacket
from golden.modes.events.packet import EventPacket, TimedEventPacket
from golden.modes.image.packet import ImagePacket
from golden.modes.table import MODES

__all__ = [
    "CentroidPacket",
    "EventPacket",
    "FramePacket",
    "ImagePacket",
    "MaskPacket",
    "NewerFormat",
    "Reply",
    "RowPacket",
    "TimedEventPacket",
    "parse",
]

_TYPES: tuple[type[Packet], ...] = (
    FramePacket,
    TimedEventPacket,
    *(kind for mode in MODES for kind in model_of(mode).PACKETS),
)


class NewerFormat(ValueError):
    """The packet is whole, and of a version that this release does not know."""


def parse(coded: bytes) -> Reply | Packet:
    """The packet in ``coded``. Raises :class:`DamagedPacket` or :class:`NewerFormat`."""
    stamp, message = Stamp.split(link.unframe(coded))
    if message[0] not in (wire.VERSION, FramePacket.version_of(message)):
        raise NewerFormat(
            f"the packet has format version {message[0]}, in which this release cannot read it; "
            "upgrade blisscam"
        )
    try:
        is_reply = message[1:2] == bytes([Kind.REPLY]) and len(message) == wire.REPLY.itemsize
        if is_reply and not stamp:
            fields = unpack(wire.REPLY, message)
            return Reply(fields["opcode"], Status(fields["status"]), fields["value"])
        for kind in _TYPES:
            if message[1:2] == bytes([kind.KIND]):
                return replace(kind.from_message(message), stamp=stamp)
    except ValueError as error:
        raise DamagedPacket(str(error)) from None
    raise DamagedPacket("its kind or its length is unknown")
