"""The two packets that the sensor sends, to and from their bytes."""

from dataclasses import dataclass

import numpy as np

from golden import link, rle, wire
from golden.config import MAX_SIDE
from golden.link import DamagedPacket
from golden.records import pack, unpack
from golden.roi import Roi
from golden.wire import Kind, RoiSource, Status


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


@dataclass(frozen=True, eq=False)
class FramePacket:
    """One frame's samples, with all that is needed to place them."""

    frame: int
    width: int
    height: int
    pixel_bits: int
    source: RoiSource
    roi: Roi
    theta: int
    rice: int
    events: int
    """Pixels of the whole sensor that changed by more than σ."""
    mask: rle.Mask
    """Which pixels of the ROI were sampled, in readout order: column after column."""
    values: rle.Codes
    """The codes of the sampled pixels, in the same order."""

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

    def to_bytes(self) -> bytes:
        fields = vars(self) | self.roi._asdict() | {"version": wire.VERSION, "kind": Kind.FRAME}
        header = pack(wire.FRAME_HEADER, **{k: fields[k] for k in wire.FRAME_HEADER.names or ()})
        return link.frame(header + rle.encode(self.mask, self.values, self.rice, self.pixel_bits))


def parse(coded: bytes) -> Reply | FramePacket:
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
        if message[1:2] == bytes([Kind.FRAME]) and len(message) > wire.FRAME_HEADER.itemsize:
            return _parse_frame(message)
    except ValueError as error:
        raise DamagedPacket(str(error)) from None
    raise DamagedPacket("its kind or its length is unknown")


def _parse_frame(message: bytes) -> FramePacket:
    fields = unpack(wire.FRAME_HEADER, message)
    del fields["version"], fields["kind"]
    roi = Roi(*(fields.pop(corner) for corner in Roi._fields))
    source = RoiSource(fields.pop("source"))
    rice, pixel_bits = fields["rice"], fields["pixel_bits"]
    if not (
        roi.x0 <= roi.x1 < fields["width"] <= MAX_SIDE
        and roi.y0 <= roi.y1 < fields["height"] <= MAX_SIDE
        and pixel_bits in (8, 10)
        and (rice <= wire.MAX_RICE or rice == wire.RAW)
    ):
        raise ValueError("its header is out of range")
    mask, values = rle.decode(message[wire.FRAME_HEADER.itemsize :], roi.area, rice, pixel_bits)
    return FramePacket(source=source, roi=roi, mask=mask, values=values, **fields)
