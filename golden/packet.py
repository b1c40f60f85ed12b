"""What all packets but a reply have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from golden import link, wire
from golden.config import MAX_SIDE
from golden.records import Record, pack, unpack
from golden.roi import Roi


@dataclass(frozen=True, eq=False)
class Packet(ABC):
    KIND: ClassVar[wire.Kind]
    HEADER: ClassVar[Record]

    frame: int
    width: int
    height: int

    def to_bytes(self) -> bytes:
        return link.frame(self.to_message())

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
        fields = vars(self) | more | {"version": wire.VERSION, "kind": self.KIND}
        return pack(self.HEADER, **{name: fields[name] for name in self.HEADER.names or ()})

    def _one(self, **values: Any) -> dict[str, np.ndarray]:
        return {name: np.array([value]) for name, value in (values | {"frame": self.frame}).items()}

    @classmethod
    def _split(cls, message: bytes) -> tuple[dict[str, Any], bytes]:
        """The header's fields, and the bytes behind it."""
        if message[:2] != bytes([wire.VERSION, cls.KIND]) or len(message) < cls.HEADER.itemsize:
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
