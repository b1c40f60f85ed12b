"""The packet of a frame's events."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from golden.link.packet import Packet
from golden.link.records import pack
from golden.link.wire import Kind
from golden.modes.events import formats
from golden.modes.events.formats import OCTET, TRAILER


@dataclass(frozen=True, eq=False)
class EventPacket(Packet):
    """The frame's number is the time stamp of all its events."""

    KIND, HEADER = Kind.EVENTS, formats.HEADER

    pixel_bits: int
    records: np.ndarray
    """Of ``formats.RECORD`` or ``LIT_RECORD``, in the order in which the token met them."""

    @property
    def has_intensity(self) -> bool:
        return self.records.dtype == formats.LIT_RECORD

    def arrays(self) -> dict[str, np.ndarray]:
        """An entry for each event: ``x``, ``y``, ``polarity``, ``frame`` and maybe ``code``."""
        events, rose = (
            np.unpackbits(self.records[name][:, None], axis=1, bitorder="little")
            for name in ("events", "rose")
        )
        index, bit = np.nonzero(events)
        return {
            "x": (self.records["octet"][index].astype(int) * OCTET + bit).astype(np.uint16),
            "y": self.records["y"][index],
            "polarity": rose[index, bit].astype(bool),
            "frame": np.full(len(index), self.frame),
        } | ({"code": self.records["codes"][index, bit]} if self.has_intensity else {})

    def image(self) -> np.ndarray:
        """The codes that the records carry, as ``[row, column]``; 0 elsewhere."""
        octets = np.zeros((self.height, -(-self.width // OCTET), OCTET), np.uint16)
        if self.has_intensity:
            octets[self.records["y"], self.records["octet"]] = self.records["codes"]
        return octets.reshape(self.height, -1)[:, : self.width]

    def to_message(self) -> bytes:
        header = self._header(intensity=self.has_intensity)
        return header + self.records.tobytes() + pack(TRAILER, records=len(self.records))

    @classmethod
    def from_message(cls, message: bytes) -> Self:
        fields, rest = cls._split(message)
        layout = formats.LIT_RECORD if fields.pop("intensity") else formats.RECORD
        packet = cls(records=np.frombuffer(rest[: -TRAILER.itemsize], layout), **fields)
        records = packet.records
        room = packet.width - OCTET * records["octet"].astype(int)
        off_sensor = (room < 1) | (records["events"] >> room.clip(0, OCTET) > 0)
        if off_sensor.any() or (records["y"] >= packet.height).any():
            raise ValueError("an event is off the sensor")
        if packet.to_message() != message or packet.pixel_bits not in (8, 10):
            raise ValueError("its fields contradict each other")
        return packet
