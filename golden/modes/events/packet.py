"""The packets of events: those of a frame, and those that have times of their own."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from golden.link.packet import Packet
from golden.link.records import pack
from golden.link.wire import Kind
from golden.modes.events import formats
from golden.modes.events.formats import OCTET, STAMP_BITS, TIME_BITS, TRAILER


def _unpacked(records: np.ndarray) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    """For each event: its record, its bit in that, and its ``x``, ``y`` and ``polarity``."""
    events, rose = (
        np.unpackbits(records[name][:, None], axis=1, bitorder="little")
        for name in ("events", "rose")
    )
    index, bit = np.nonzero(events)
    x = (records["octet"][index].astype(int) * OCTET + bit).astype(np.uint16)
    return index, bit, {"x": x, "y": records["y"][index], "polarity": rose[index, bit].astype(bool)}


def _require_on_sensor(records: np.ndarray, width: int, height: int) -> None:
    room = width - OCTET * records["octet"].astype(int)
    off_sensor = (room < 1) | (records["events"] >> room.clip(0, OCTET) > 0)
    if off_sensor.any() or (records["y"] >= height).any():
        raise ValueError("an event is off the sensor")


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
        index, bit, events = _unpacked(self.records)
        events["frame"] = np.full(len(index), self.frame)
        return events | ({"code": self.records["codes"][index, bit]} if self.has_intensity else {})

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
        _require_on_sensor(packet.records, packet.width, packet.height)
        if packet.to_message() != message or packet.pixel_bits not in (8, 10):
            raise ValueError("its fields contradict each other")
        return packet


@dataclass(frozen=True, eq=False)
class TimedEventPacket(Packet):
    """What the events top sends. It has no frames, so ``frame`` counts the packets."""

    KIND, HEADER = Kind.TIMED_EVENTS, formats.TIMED_HEADER

    time_us: int
    """When the packet was begun, from reset."""
    records: np.ndarray
    """Of ``formats.TIMED_RECORD``, in the order in which the tokens met them."""

    def arrays(self) -> dict[str, np.ndarray]:
        """An entry for each event: ``x``, ``y``, ``polarity`` and ``time_us``.

        A record has only a time's low bits. The time meant is the nearest to the packet's own.
        """
        index, _, events = _unpacked(self.records)
        half = 1 << STAMP_BITS - 1
        ahead = (self.records["time"][index].astype(np.int64) - self.time_us + half) % (2 * half)
        return events | {"time_us": self.time_us + ahead - half}

    def to_message(self) -> bytes:
        return self._header() + self.records.tobytes() + pack(TRAILER, records=len(self.records))

    @classmethod
    def from_message(cls, message: bytes) -> Self:
        fields, rest = cls._split(message)
        records = np.frombuffer(rest[: -TRAILER.itemsize], formats.TIMED_RECORD)
        packet = cls(records=records, **fields)
        _require_on_sensor(records, packet.width, packet.height)
        if packet.time_us >> TIME_BITS or packet.to_message() != message:
            raise ValueError("its fields contradict each other")
        return packet
