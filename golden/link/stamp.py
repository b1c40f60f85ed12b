"""The stamp that may precede a frame's packet. It says which frame that was, and when it began.

=======  ===================================  ============================================
Top      The frame's start                    ``source_frame``
=======  ===================================  ============================================
Camera   12 cycles after its first pixel      Counts every TUSER mark
Chip     The end of its exposure              The frame number, which counts dropped frames
Link     The arrival of its command           The frame number
=======  ===================================  ============================================

The packets of every mode get a stamp, and replies do not. The model has no clock and sends no
stamps, so compare its bytes with those that follow the stamp.
"""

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
