"""The packets of a coded exposure: a mask for each subexposure, then the rows."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from golden.link.packet import Packet
from golden.link.wire import Kind
from golden.modes.coded import formats
from golden.modes.coded.formats import LANES, WORD_BITS, Fault, row_words
from golden.rle import Codes, Mask


def pack_mask(mask: Mask) -> bytes:
    whole_words = np.pad(mask, ((0, 0), (0, -mask.shape[1] % WORD_BITS)))
    return np.packbits(whole_words, bitorder="little").tobytes()


def unpack_mask(words: bytes, height: int) -> Mask:
    """With the columns that fill the last word of a row."""
    bits = np.unpackbits(np.frombuffer(words, np.uint8), bitorder="little")
    return bits.view(bool).reshape(height, -1)


@dataclass(frozen=True, eq=False)
class MaskPacket(Packet):
    """What the CODE lines held at each ROW_LOAD."""

    KIND, HEADER = Kind.MASK, formats.MASK_HEADER

    subexposure: int
    words: bytes
    fault: Fault

    @property
    def mask(self) -> Mask:
        return unpack_mask(self.words, self.height)[:, : self.width]

    def to_message(self) -> bytes:
        return self._header() + self.words + bytes([self.fault])

    @classmethod
    def from_message(cls, message: bytes) -> Self:
        fields, rest = cls._split(message)
        if len(rest) != 4 * row_words(fields["width"]) * fields["height"] + 1:
            raise ValueError("its mask is not of its size")
        return cls(words=rest[:-1], fault=Fault(rest[-1]), **fields)

    def arrays(self) -> dict[str, np.ndarray]:
        return self._one(mask=self.mask, subexposure=self.subexposure)


@dataclass(frozen=True, eq=False)
class RowPacket(Packet):
    KIND, HEADER = Kind.ROW, formats.ROW_HEADER

    row: int
    values: Codes
    """``[3, column]``: both taps' codes, and the subexposures that went to tap 1. Whole words."""

    def to_message(self) -> bytes:
        by_lanes = self.values.reshape(3, -1, LANES).swapaxes(0, 1)
        return self._header() + by_lanes.astype("<u2").tobytes()

    @classmethod
    def from_message(cls, message: bytes) -> Self:
        fields, rest = cls._split(message)
        if fields["row"] >= fields["height"]:
            raise ValueError("its row is off the sensor")
        groups = row_words(fields["width"]) * WORD_BITS // LANES
        by_lanes = np.frombuffer(rest, "<u2").reshape(groups, 3, LANES)
        return cls(values=by_lanes.swapaxes(0, 1).reshape(3, -1), **fields)

    def arrays(self) -> dict[str, np.ndarray]:
        tap1, tap2, count = self.values[:, : self.width]
        return self._one(tap1=tap1, tap2=tap2, count=count, row=self.row)
