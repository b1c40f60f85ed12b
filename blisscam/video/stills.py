"""Folders of images, single images with one page or many, and NumPy stacks."""

import math
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
import OpenEXR
from PIL import Image, ImageOps

from blisscam.errors import BlisscamError
from blisscam.files import read_whole
from blisscam.video.clip import MAX_INPUT_PIXELS, check_size
from golden.records import array_header

IMAGE_SUFFIXES = {".png", ".tif", ".tiff", ".pgm", ".ppm", ".bmp", ".jpg", ".jpeg", ".webp"}


def image_files(folder: Path, *failing_those: set[str]) -> list[Path]:
    """The images in a folder, with 2.png before 10.png. Hidden and other files are passed over.

    If it has none, the files of the first set of suffixes in ``failing_those`` that it has.
    """

    def order(path: Path) -> list[str | int]:
        parts = re.split(r"([0-9]+)", path.name.lower())
        return [int(part) if index % 2 else part for index, part in enumerate(parts)]

    shown = [p for p in sorted(folder.iterdir()) if not p.name.startswith(".") and p.is_file()]
    for suffixes in (IMAGE_SUFFIXES, *failing_those):
        if files := [path for path in shown if path.suffix.lower() in suffixes]:
            return sorted(files, key=order)
    known = ", ".join(sorted(IMAGE_SUFFIXES.union(*failing_those)))
    raise BlisscamError(f"{folder} holds no images ({known})")


def read_pages(path: Path, notes: list[str]) -> Iterator[np.ndarray]:
    """A file that is damaged after its first page gives the pages before that."""
    whole = 0
    try:
        with Image.open(path) as image:
            while not whole or _turn_page(image, whole):
                check_size(path, *image.size)
                yield _pixels(image, path)
                whole += 1
    except Image.DecompressionBombError:
        raise BlisscamError(f"{path} has more than {MAX_INPUT_PIXELS:,} pixels") from None
    except (OSError, ValueError, SyntaxError, TypeError, UserWarning) as error:
        if not whole:
            raise BlisscamError(
                f"{path} cannot be read as an image ({error}); mend or remove it"
            ) from None
        notes.append(f"{path} is cut or damaged after its first {whole} page(s)")


def _turn_page(image: Image.Image, page: int) -> bool:
    with warnings.catch_warnings():  # Pillow only warns of a TIFF whose list of pages is cut.
        warnings.simplefilter("error", UserWarning)
        try:
            image.seek(page)
        except EOFError:
            return False
    return True


def _colour_white(page: Image.Image) -> int:
    """Full scale in the file, for a colour picture."""
    for codec, _, _, how in getattr(page, "tile", ()) if page.mode.startswith("RGB") else ():
        if codec.startswith("ppm"):
            return int(how[-1])
        if re.search(";16[BLN]", str(how)):  # With no byte order, it is 16 bits for all three.
            return 65535
    return 255


def _pixels(page: Image.Image, path: Path) -> np.ndarray:
    """Grey, or RGB on a last axis."""
    if (white := _colour_white(page)) > 255:
        # Pillow would keep only the top bytes, which are nearly empty in 10- or 12-bit data.
        data, index = np.frombuffer(read_whole(path), np.uint8), page.tell()
        good, pages = cv2.imdecodemulti(data, cv2.IMREAD_UNCHANGED, range=(index, index + 1))
        if not good:
            raise ValueError("its 16-bit colours cannot be decoded")
        return np.rint(pages[0][..., 2::-1].clip(0, white) * (65535 / white)).astype(np.uint16)
    upright = ImageOps.exif_transpose(page)
    if not upright.mode.startswith(("I", "F")):
        plain = upright.mode == "L"
        return np.asarray(upright) if plain else np.asarray(upright.convert("RGBA"))[..., :3]
    values = np.asarray(upright)
    fits = values.dtype.kind != "f" and 0 <= values.min() <= values.max() < 1 << 16
    return values.astype(np.uint16) if fits else values


def read_exr(path: Path) -> np.ndarray:
    """The first part's colours, or its one channel. FFmpeg would fill a cut file up with black."""
    try:
        with path.open("rb") as file:
            for part in OpenEXR.File(file, header_only=True).parts:
                (x0, y0), (x1, y1) = (corner.tolist() for corner in part.header["dataWindow"])
                check_size(path, x1 - x0 + 1, y1 - y0 + 1)
        with path.open("rb") as file:
            layers = {name: layer.pixels for name, layer in OpenEXR.File(file).channels().items()}
    except (RuntimeError, ValueError):
        raise BlisscamError(f"{path} is cut, damaged or no EXR file; mend or remove it") from None
    names = [name for name in ("RGB", "RGBA", "Y") if name in layers] or list(layers)
    if len(names) != 1 or (light := layers[names[0]]).dtype.kind not in "fu":
        raise BlisscamError(f"{path} has the layers {', '.join(layers)}; save it as plain RGB")
    return (light[..., :3] if light.ndim == 3 else light).astype(np.float32)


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
