"""Fixed-size little-endian records.

A record is described once, as a NumPy structured type. The model packs and unpacks it here, and
the RTL turns the same description into a ``lib.data`` layout.
"""

from typing import Any

import numpy as np

Record = np.dtype[Any]


def record(**fields: str) -> Record:
    """Describe a record, as in ``record(frame="u4", offset="i1")``; sizes are in bytes."""
    return np.dtype([(name, "<" + kind) for name, kind in fields.items()])


def pack(layout: Record, **fields: int) -> bytes:
    """The bytes of one record. Fields that are not given are zero."""
    packed = np.zeros((), layout)
    for name, value in fields.items():
        packed[name] = int(value)
    return packed.tobytes()


def unpack(layout: Record, data: bytes) -> dict[str, int]:
    """The fields of the record at the start of ``data``."""
    values = np.frombuffer(data, layout, count=1)[0].item()
    return dict(zip(layout.names or (), values, strict=True))
