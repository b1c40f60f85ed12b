"""Folders of images, single images with one page or many, and NumPy stacks."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps, ImageSequence

from blisscam.errors import BlisscamError
from blisscam.video.clip import check_size, luma

IMAGE_SUFFIXES = {".png", ".tif", ".tiff", ".pgm", ".ppm", ".bmp", ".jpg", ".jpeg", ".webp"}


def image_files(folder: Path) -> list[Path]:
    """The images in a folder, with 2.png before 10.png. Hidden and other files are passed over."""

    def order(path: Path) -> list[str | int]:
        parts = re.split(r"([0-9]+)", path.name.lower())
        return [int(part) if index % 2 else part for index, part in enumerate(parts)]

    files = [
        path
        for path in sorted(folder.iterdir())
        if path.suffix.lower() in IMAGE_SUFFIXES
        and not path.name.startswith(".")
        and path.is_file()
    ]
    if not files:
        raise BlisscamError(f"{folder} holds no images ({', '.join(sorted(IMAGE_SUFFIXES))})")
    return sorted(files, key=order)


def read_pages(path: Path) -> Iterator[np.ndarray]:
    try:
        with Image.open(path) as image:
            for page in ImageSequence.Iterator(image):
                check_size(path, *page.size)
                upright = ImageOps.exif_transpose(page)
                if upright.mode.startswith("I"):
                    yield np.asarray(upright).astype(np.uint16)
                elif upright.mode in ("L", "F"):
                    yield np.asarray(upright)
                else:
                    yield luma(np.asarray(upright.convert("RGBA")))
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise BlisscamError(
            f"{path} cannot be read as an image ({error}); mend or remove it"
        ) from None


def read_stack(path: Path) -> tuple[Iterator[np.ndarray], int]:
    """The pictures of a ``.npy`` file and their number. Only one is in memory at a time."""
    try:
        stack = np.lib.format.open_memmap(path, "r")
    except ValueError as error:
        raise BlisscamError(f"{path} is not a whole .npy array of numbers ({error})") from None
    shape = (1, *stack.shape) if stack.ndim == 2 else stack.shape
    if (
        len(shape) not in (3, 4)
        or shape[3:] not in ((), (1,), (3,), (4,))
        or stack.dtype.kind not in "uif"
    ):
        raise BlisscamError(
            f"{path} holds {stack.dtype} of shape {stack.shape}; "
            "save numbers as [frame, row, column], with or without a last axis of colours"
        )
    check_size(path, shape[2], shape[1])

    def pictures() -> Iterator[np.ndarray]:
        size = math.prod(shape[1:])
        for index in range(shape[0]):
            if stack.flags.c_contiguous:  # Reading, unlike mapping, leaves nothing resident.
                offset = stack.offset + index * size * stack.itemsize
                picture = np.fromfile(path, stack.dtype, size, offset=offset).reshape(shape[1:])
            else:
                picture = np.array(stack if stack.ndim == 2 else stack[index])
            yield luma(picture) if picture.shape[2:] > (1,) else picture.reshape(shape[1:3])

    return pictures(), shape[0]
