"""Folders of images, and single images with one page or many."""

import re
import warnings
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import cv2
import numpy as np
from PIL import Image, ImageOps, TiffImagePlugin, UnidentifiedImageError

from blisscam.errors import BlisscamError
from blisscam.video.clip import MAX_INPUT_PIXELS, check_size

IMAGE_SUFFIXES = {".png", ".tif", ".tiff", ".pgm", ".ppm", ".bmp", ".jpg", ".jpeg", ".webp"}
_SUBFILE_TYPE = 254
"""A TIFF tag, whose lowest bit marks a preview."""


def files_with(folder: Path, suffixes: set[str]) -> list[Path]:
    """The files in natural order, with 2.png before 10.png. Hidden files are ignored."""

    def order(path: Path) -> list[str | int]:
        parts = re.split(r"([0-9]+)", path.name.lower())
        return [int(part) if index % 2 else part for index, part in enumerate(parts)]

    shown = [p for p in sorted(folder.iterdir()) if not p.name.startswith(".") and p.is_file()]
    return sorted((path for path in shown if path.suffix.lower() in suffixes), key=order)


def image_files(folder: Path, *failing_those: set[str]) -> list[Path]:
    """The folder's images. If it has none, each set of suffixes in ``failing_those`` is tried."""
    for suffixes in (IMAGE_SUFFIXES, *failing_those):
        if files := files_with(folder, suffixes):
            return files
    known = ", ".join(sorted(IMAGE_SUFFIXES.union(*failing_those)))
    raise BlisscamError(f"{folder} holds no images ({known})")


def read_pages(path: Path, notes: list[str]) -> Iterator[np.ndarray]:
    """A file that is damaged after its first page gives the pages before that."""
    whole = 0
    try:
        for picture in _pages(path):
            yield picture
            whole += 1
    except Image.DecompressionBombError:
        raise BlisscamError(f"{path} has more than {MAX_INPUT_PIXELS:,} pixels") from None
    except (OSError, ValueError, SyntaxError, TypeError, KeyError, UserWarning) as error:
        if not whole:
            raise BlisscamError(
                f"{path} cannot be read as an image ({error}); mend or remove it"
            ) from None
        notes.append(f"{path} is cut or damaged after its first {whole} page(s)")


def _pages(path: Path) -> Iterator[np.ndarray]:
    """The image's pages, without the previews and gain maps that cameras append."""
    try:
        image = Image.open(path)
    except UnidentifiedImageError:
        if path.suffix.lower() not in (".tif", ".tiff"):
            raise
        yield from _float_pages(path)
        return
    with image:
        for page in count(1):
            if page == 1 or not getattr(image, "tag_v2", {}).get(_SUBFILE_TYPE, 0) & 1:
                check_size(path, *image.size)
                yield _pixels(image, path)
            if image.format == "MPO" or not _turn_page(image, page):
                return


def _float_pages(path: Path) -> Iterator[np.ndarray]:
    """A TIFF of doubles or of colour floats, whose pages Pillow can list but not decode."""
    with path.open("rb") as file:
        start = file.read(16).ljust(16)
        tags = TiffImagePlugin.ImageFileDirectory_v2(start if start[2] == 43 else start[:8])
        for page in count():
            file.seek(tags.next)
            with _strict():
                tags.load(file)
            check_size(path, tags.get(256, 0), tags.get(257, 0))
            yield _decoded(path, page)
            if not tags.next:
                return


def _strict() -> warnings.catch_warnings:
    """Pillow only warns of a TIFF whose list of pages is cut."""
    return warnings.catch_warnings(action="error", category=UserWarning)


def _turn_page(image: Image.Image, page: int) -> bool:
    try:
        with _strict():
            image.seek(page)
    except EOFError:
        return False
    return True


def _decoded(path: Path, page: int) -> np.ndarray:
    """Decodes a page with OpenCV, keeping the file's own number type."""
    data = np.memmap(path, np.uint8, "r")
    try:
        (picture,) = cv2.imdecodemulti(data, cv2.IMREAD_UNCHANGED, range=(page, page + 1))[1]
    except (cv2.error, ValueError):
        raise ValueError("its pixels cannot be decoded") from None
    return np.array(picture[..., 2::-1] if picture.ndim == 3 else picture)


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
        deep = _decoded(path, page.tell()).clip(0, white)
        return np.rint(deep * (65535 / white)).astype(np.uint16)
    upright = ImageOps.exif_transpose(page)
    if not upright.mode.startswith(("I", "F")):
        plain = upright.mode == "L"
        return np.asarray(upright) if plain else np.asarray(upright.convert("RGBA"))[..., :3]
    values = np.asarray(upright)
    fits = values.dtype.kind != "f" and 0 <= values.min() <= values.max() < 1 << 16
    return values.astype(np.uint16) if fits else values
