"""The reply packet, the frame packet, and the base that all packets of a frame share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np

from golden import link, rle
from golden.config import MAX_SIDE
from golden.link import wire
from golden.link.records import Record, pack, unpack
from golden.link.stamp import Stamp
from golden.link.wire import Kind, RoiSource, Status
from golden.roi import Roi


@dataclass(frozen=True)
class Reply:
    """The answer to any command but an accepted frame."""

    opcode: int
    status: Status
    value: int = 0

    def to_bytes(self) -> bytes:
        return link.frame(pack(wire.REPLY, version=wire.VERSION, kind=Kind.REPLY, **vars(self)))


@dataclass(frozen=True, eq=False)
class Packet(ABC):
    KIND: ClassVar[wire.Kind]
    HEADER: ClassVar[Record]

    frame: int
    width: int
    height: int
    stamp: Stamp | None = field(default=None, kw_only=True)

    def to_bytes(self) -> bytes:
        return link.frame((self.stamp.to_bytes() if self.stamp else b"") + self.to_message())

    @abstractmethod
    def to_message(self) -> bytes: ...

    @classmethod
    @abstractmethod
    def from_message(cls, message: bytes) -> Self:
        """Raises ``ValueError`` for anything that :meth:`to_message` would not give."""

    @abstractmethod
    def arrays(self) -> dict[str, np.ndarray]:
        """The content, as `blisscam decode` joins it along the first axis."""

    def _header(self, **more: int) -> bytes:
        fields = {"version": wire.VERSION, "kind": self.KIND} | vars(self) | more
        return pack(self.HEADER, **{name: fields[name] for name in self.HEADER.names or ()})

    def _one(self, **values: Any) -> dict[str, np.ndarray]:
        return {name: np.array([value]) for name, value in (values | {"frame": self.frame}).items()}

    @classmethod
    def _split(cls, message: bytes, version: int = wire.VERSION) -> tuple[dict[str, Any], bytes]:
        """The header's fields, and the bytes behind it."""
        if message[:2] != bytes([version, cls.KIND]) or len(message) < cls.HEADER.itemsize:
            raise ValueError("its kind or its length is unknown")
        fields = unpack(cls.HEADER, message)
        del fields["version"], fields["kind"]
        if not (0 < fields["width"] <= MAX_SIDE and 0 < fields["height"] <= MAX_SIDE):
            raise ValueError("its size is out of range")
        return fields, message[cls.HEADER.itemsize :]

    @staticmethod
    def _roi(fields: dict[str, int]) -> Roi:
        """Takes the corners out of ``fields``."""
        roi = Roi(*(fields.pop(corner) for corner in Roi._fields))
        if not (roi.x0 <= roi.x1 < fields["width"] and roi.y0 <= roi.y1 < fields["height"]):
            raise ValueError("its ROI is out of range")
        return roi


@dataclass(frozen=True, eq=False)
class FramePacket(Packet):
    """One frame's samples, with all that is needed to place them."""

    KIND, HEADER = Kind.FRAME, wire.FRAME_HEADER

    pixel_bits: int
    source: RoiSource
    roi: Roi
    theta: int
    rice: int
    events: int
    """Pixels that changed by more than σ. With an event stride, idle pixels do not count."""
    mask: rle.Mask
    """Which pixels of the ROI were sampled, in readout order: column after column."""
    values: rle.Codes
    """The codes of the sampled pixels, in the same order."""
    differences: int = 0
    """The register of that name: how the values were coded on the link."""

    def positions(self) -> tuple[np.ndarray, np.ndarray]:
        """The sensor column and row of each of :attr:`values`."""
        columns, rows = np.divmod(np.flatnonzero(self.mask), self.roi.height)
        return columns + self.roi.x0, rows + self.roi.y0

    def image(self) -> tuple[rle.Codes, rle.Mask]:
        """The whole sensor as ``[row, column]`` arrays: codes, 0 where skipped, and the mask."""
        x, y = self.positions()
        values = np.zeros((self.height, self.width), np.uint16)
        mask = np.zeros(values.shape, bool)
        values[y, x] = self.values
        mask[y, x] = True
        return values, mask

    def to_message(self) -> bytes:
        coded = rle.encode(self.mask, self.values, self.rice, self.pixel_bits, self.differences)
        version = wire.DELTA_VERSION if self.differences else wire.VERSION
        rice = self.differences << 4 | self.rice
        return self._header(**self.roi._asdict(), version=version, rice=rice) + coded

    @classmethod
    def version_of(cls, message: bytes) -> int:
        """The version that a message must have, going by its other fields."""
        is_frame = message[1:2] == bytes([cls.KIND]) and len(message) >= cls.HEADER.itemsize
        has_differences = is_frame and 0 < unpack(cls.HEADER, message)["rice"] >> 4 < 8
        return wire.DELTA_VERSION if has_differences else wire.VERSION

    @classmethod
    def from_message(cls, message: bytes) -> Self:
        fields, coded = cls._split(message, version := cls.version_of(message))
        if version == wire.DELTA_VERSION:
            fields["differences"], fields["rice"] = divmod(fields["rice"], 16)
        roi, rice, pixel_bits = cls._roi(fields), fields["rice"], fields["pixel_bits"]
        if pixel_bits not in (8, 10) or not (rice <= wire.MAX_RICE or rice == wire.RAW):
            raise ValueError("its header is out of range")
        mask, values = rle.decode(coded, roi.area, rice, pixel_bits, fields.get("differences", 0))
        source = RoiSource(fields.pop("source"))
        return cls(source=source, roi=roi, mask=mask, values=values, **fields)

    def arrays(self) -> dict[str, np.ndarray]:
        values, mask = self.image()
        return self._one(values=values, mask=mask, roi=self.roi)
