"""Fixed-size little-endian records.

A record is described once, as a NumPy structured type. The model packs and unpacks it here, and
the RTL turns the same description into a ``lib.data`` layout.
"""

from tokenize import TokenError
from typing import IO, Any

import numpy as np

Record = np.dtype[Any]

Setting = tuple[str, int, int, str]
"""A register's name, bits, value after reset, and meaning."""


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


def array_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The shape, Fortran order and type of a ``.npy`` array, so that its size can be judged."""
    newer = np.lib.format.read_magic(file) > (1, 0)
    read = np.lib.format.read_array_header_2_0 if newer else np.lib.format.read_array_header_1_0
    try:
        return read(file)
    except (SyntaxError, TypeError, TokenError):
        raise ValueError("its header is damaged") from None
