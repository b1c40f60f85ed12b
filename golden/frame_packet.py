"""The packet of sparse samples."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from golden import rle, wire
from golden.packet import Packet
from golden.roi import Roi
from golden.wire import Kind, RoiSource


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

    def to_message(self) -> bytes:
        coded = rle.encode(self.mask, self.values, self.rice, self.pixel_bits)
        return self._header(**self.roi._asdict()) + coded

    @classmethod
    def from_message(cls, message: bytes) -> Self:
        fields, coded = cls._split(message)
        roi, rice, pixel_bits = cls._roi(fields), fields["rice"], fields["pixel_bits"]
        if pixel_bits not in (8, 10) or not (rice <= wire.MAX_RICE or rice == wire.RAW):
            raise ValueError("its header is out of range")
        mask, values = rle.decode(coded, roi.area, rice, pixel_bits)
        source = RoiSource(fields.pop("source"))
        return cls(source=source, roi=roi, mask=mask, values=values, **fields)

    def arrays(self) -> dict[str, np.ndarray]:
        values, mask = self.image()
        return self._one(values=values, mask=mask, roi=self.roi)
