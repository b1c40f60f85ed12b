"""The centroid's packet."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from golden.link.packet import FramePacket, Packet
from golden.link.wire import Kind, RoiSource
from golden.modes.centroid import formats
from golden.modes.centroid.formats import FRACTION_BITS, Verdict
from golden.roi import Roi


@dataclass(frozen=True, eq=False)
class CentroidPacket(Packet):
    """Of the ``samples`` within ``gate``, ``dark`` were at or below ``threshold``."""

    KIND, HEADER = Kind.CENTROID, formats.HEADER

    verdict: Verdict
    source: RoiSource
    gate: Roi
    threshold: int
    samples: int
    dark: int
    x: int
    """With ``FRACTION_BITS`` below the point; 0 if no sample is dark."""
    y: int
    sparse: FramePacket | None
    """The frame's samples, unless the sensor stands alone."""

    @property
    def position(self) -> tuple[float, float] | None:
        found = self.verdict is Verdict.FOUND
        return (self.x / 2**FRACTION_BITS, self.y / 2**FRACTION_BITS) if found else None

    def to_message(self) -> bytes:
        tail = self.sparse.to_message() if self.sparse else b""
        return self._header(**self.gate._asdict()) + tail

    @classmethod
    def from_message(cls, message: bytes) -> Self:
        fields, tail = cls._split(message)
        gate, sparse = cls._roi(fields), FramePacket.from_message(tail) if tail else None
        if sparse and any(vars(sparse)[k] != fields[k] for k in ("frame", "width", "height")):
            raise ValueError("its samples are of another frame")
        fields |= {"verdict": Verdict(fields["verdict"]), "source": RoiSource(fields["source"])}
        return cls(gate=gate, sparse=sparse, **fields)

    def arrays(self) -> dict[str, np.ndarray]:
        own = self._one(centroid=self.position or (np.nan, np.nan), verdict=int(self.verdict))
        return own | (self.sparse.arrays() if self.sparse else {})
