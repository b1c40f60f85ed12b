"""The stamp that may stand in front of a frame's packet: which frame it was, and when."""

from dataclasses import dataclass
from typing import Self

from golden import link
from golden.link import wire
from golden.link.records import pack, unpack


@dataclass(frozen=True)
class Stamp:
    source_frame: int
    """The frame's number, if the frames that were dropped are counted too."""
    cycles: int
    """From reset to the frame's start."""
    hz: int
    """The `stamp_hz` register."""

    @property
    def seconds(self) -> float:
        return self.cycles / self.hz

    def to_bytes(self) -> bytes:
        return pack(wire.STAMP, version=wire.STAMP_VERSION, kind=wire.Kind.STAMP, **vars(self))

    @classmethod
    def split(cls, message: bytes) -> tuple[Self | None, bytes]:
        """A message's stamp, if it has one, and the packet behind it."""
        if message[:2] != bytes([wire.STAMP_VERSION, wire.Kind.STAMP]):
            return None, message
        if len(message) <= wire.STAMP.itemsize:
            raise link.DamagedPacket("it ends within its stamp")
        fields = unpack(wire.STAMP, message)
        if not fields["hz"]:
            raise link.DamagedPacket("its stamp has no clock rate")
        stamp = cls(fields["source_frame"], fields["cycles"], fields["hz"])
        return stamp, message[wire.STAMP.itemsize :]


def unstamped(coded: bytes) -> bytes:
    """A packet as the model gives it, which has no clock and so sends no stamp."""
    return link.frame(Stamp.split(link.unframe(coded))[1])
