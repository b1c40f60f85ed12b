"""Pictures in NumPy arrays."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from blisscam.errors import BlisscamError
from blisscam.video.clip import check_size
from golden.link.records import array_header


def read_stack(path: Path, notes: list[str]) -> tuple[Iterator[np.ndarray], int]:
    """The pictures of a ``.npy`` file and their number. Only one is in memory at a time."""
    try:
        with path.open("rb") as file:
            stored, by_columns, kind = array_header(file)
            start = file.tell()
    except ValueError as error:
        raise BlisscamError(f"{path} is not a .npy array ({error})") from None
    one_picture = len(stored) == 2 or stored[2:] in ((3,), (4,))  # No clip is so narrow.
    shape = (1, *stored) if one_picture else stored
    if (
        len(shape) not in (3, 4)
        or shape[3:] not in ((), (1,), (3,), (4,))
        or kind.kind not in "uifb"
    ):
        raise BlisscamError(
            f"{path} holds {kind} of shape {stored}; save an array of numbers as "
            "[frame, row, column], with or without a last axis of colours"
        )
    check_size(path, shape[2], shape[1])
    size = math.prod(shape[1:])
    whole = min((path.stat().st_size - start) // (size * kind.itemsize), shape[0])
    if whole < shape[0]:
        whole = 0 if by_columns else whole  # In that order every picture reaches to the end.
        notes.append(f"{path} announces {shape[0]} frames and holds {whole}")

    def pictures() -> Iterator[np.ndarray]:
        for index in range(whole):
            if by_columns:
                picture = np.array(np.memmap(path, kind, "r", start, shape, "F")[index])
            else:  # Reading, unlike mapping, leaves nothing resident.
                offset = start + index * size * kind.itemsize
                picture = np.fromfile(path, kind, size, offset=offset).reshape(shape[1:])
            picture = picture.astype(np.float32 if kind.kind == "b" else kind.newbyteorder("="))
            yield picture[..., :3] if shape[3:] > (1,) else picture.reshape(shape[1:3])

    return pictures(), whole
