"""The packet of a finished picture."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from golden.link.packet import Packet
from golden.link.records import pack, unpack
from golden.link.wire import Kind
from golden.modes.image.formats import HEADER, STATISTICS


@dataclass(frozen=True, eq=False)
class ImagePacket(Packet):
    """Its size is the picture's, without the shielded rows."""

    KIND, HEADER = Kind.IMAGE, HEADER

    rgb: NDArray[np.uint8]
    statistics: dict[str, int]

    def to_message(self) -> bytes:
        return self._header() + self.rgb.tobytes() + pack(STATISTICS, **self.statistics)

    @classmethod
    def from_message(cls, message: bytes) -> Self:
        fields, rest = cls._split(message)
        rgb = np.frombuffer(rest[: -STATISTICS.itemsize], np.uint8)
        rgb = rgb.reshape(fields["height"], fields["width"], 3)
        return cls(rgb=rgb, statistics=unpack(STATISTICS, rest[rgb.size :]), **fields)

    def arrays(self) -> dict[str, np.ndarray]:
        return self._one(rgb=self.rgb, **self.statistics)
