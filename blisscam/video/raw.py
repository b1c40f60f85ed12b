"""Headerless frames, as a sensor's capture tool writes them."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from blisscam.errors import BlisscamError, say
from blisscam.video.clip import check_size
from blisscam.video.stills import IMAGE_SUFFIXES, files_with

SUFFIXES = {".raw", ".bin", ".dat", ".gray", ".grey", ".y", ".yuv"}
SUFFIXES |= {f".{kind}{bits}" for kind in ("raw", "y") for bits in (8, 10, 12, 14, 16)}
PACKINGS = {
    "words": "in the low bits of 16-bit words",
    "msb": "in the top bits of 16-bit words",
    "mipi": "packed as in MIPI CSI-2",
}
RAW_REMEDY = "for raw frames give --input-size WxH, and --input-bits unless they have 8"

_HEADERS = (b"\0\0\0\x01", b"\xff\xd8\xff", b"\x1a\x45\xdf\xa3", b"RIFF", b"YUV4MPEG2", b"--")


def looks_raw(path: Path) -> bool:
    """Whether the name suggests raw frames, and the file does not begin with a video's header."""
    if path.is_dir():
        return bool(files_with(path, SUFFIXES)) and not files_with(
            path, IMAGE_SUFFIXES | {".npy", ".exr"}
        )
    if path.suffix.lower() not in SUFFIXES:
        return False
    with path.open("rb") as file:
        start = file.read(12)
    return not (start.startswith(_HEADERS) or start[4:8] == b"ftyp")


@dataclass(frozen=True)
class Raw:
    """The layout of raw frames, whose rows have no padding.

    A pixel of more than 8 ``bits`` is in a little-endian 16-bit word, or is packed as in MIPI
    CSI-2's RAW10 and RAW12.
    """

    width: int
    height: int
    bits: int | None = None
    packing: str | None = None

    def read(self, path: Path, notes: list[str]) -> tuple[Iterator[np.ndarray], int]:
        """The pictures and their number. Only one is in memory at a time."""
        check_size("--input-size", self.width, self.height)
        files = files_with(path, SUFFIXES) if path.is_dir() else [path]
        if not files:
            raise BlisscamError(f"{path} holds no raw frames; name them *.raw or *.bin")
        packing = self._packing(files[len(files) // 2])
        size = self._bytes(packing == "mipi")
        counts = [divmod(file.stat().st_size, size) for file in files]
        for file, (whole, rest) in zip(files, counts, strict=True):
            wrong = f"{file} has {whole} frame(s) of {size:,} bytes and {rest:,} bytes more; "
            wrong += "check --input-size and --input-bits"
            if not whole:
                raise BlisscamError(wrong)
            notes += [wrong] * bool(rest)
        if 8 < (self.bits or 8) < 16 and not self.packing:
            say(f"Raw pixels of {self.bits} bits, {PACKINGS[packing]} (--input-packing {packing}).")
        pictures = (
            self._picture(np.fromfile(file, np.uint8, size, offset=index * size), packing)
            for file, (whole, _) in zip(files, counts, strict=True)
            for index in range(whole)
        )
        return pictures, sum(whole for whole, _ in counts)

    def _bytes(self, packed: bool) -> int:
        bits = self.bits or 8
        return self.width * self.height * (bits if packed else 8 * -(-bits // 8)) // 8

    def _packing(self, file: Path) -> str:
        """Detects the packing. Words have zeros in their spare bits; packed data rarely does."""
        bits, length = self.bits or 8, file.stat().st_size
        may_be_mipi = bits in (10, 12) and self.width * bits % 8 == 0
        if self.packing == "mipi" and not may_be_mipi:
            raise BlisscamError(
                "MIPI's packing needs --input-bits 10 or 12, and rows of whole bytes"
            )
        if self.packing == "msb" and bits <= 8:
            raise BlisscamError("--input-packing msb needs --input-bits, of more than 8")
        if self.packing or not 8 < bits < 16 or length < 2:
            return self.packing or "words"
        as_words, as_mipi = (length % self._bytes(packed) == 0 for packed in (False, True))
        if may_be_mipi and as_mipi and not as_words:
            return "mipi"
        # From all through the file, since a recording may begin in the dark.
        words = np.memmap(file, "<u2", "r", shape=length // 2)[:: length // 8192 | 1]
        used = int(np.bitwise_or.reduce(words))
        if not used >> bits:
            return "words"
        if not used % (1 << 16 - bits):
            return "msb"
        return "mipi" if may_be_mipi and (as_mipi or not as_words) else "words"

    def _picture(self, data: np.ndarray, packing: str) -> np.ndarray:
        if packing != "mipi":
            bits = self.bits or 8
            pixels = data.view("<u2") >> (16 - bits) * (packing == "msb") if bits > 8 else data
            return pixels.reshape(self.height, self.width)
        # Four or two pixels give their high bytes, and then share a byte for their low bits.
        low = (self.bits or 8) - 8
        groups = data.reshape(-1, 8 // low + 1).astype(np.uint16)
        rest = groups[:, -1:] >> np.arange(0, 8, low, dtype=np.uint16) & (1 << low) - 1
        return (groups[:, :-1] << low | rest).reshape(self.height, self.width)
