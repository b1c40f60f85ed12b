"""What each stage of the ISP computes. Every result is rounded half up and clipped."""

from collections.abc import Mapping

import numpy as np

from golden.config import BLACK_ROWS, Config
from golden.modes.image import formats
from golden.modes.image.formats import GAIN_BITS, SHADING_BITS, Stage
from golden.modes.image.packet import ImagePacket
from golden.rle import Codes


def _scaled(values: Codes, bits: int) -> Codes:
    return values + (1 << bits >> 1) >> bits


def _neighbours(plane: Codes, reach: int) -> Codes:
    """``[3, 3, row, column]``. One beyond the edge is replaced by the one opposite it."""

    def beside(length: int) -> np.ndarray:
        here = np.arange(length)
        before, after = here - reach, here + reach
        return np.array(
            [np.where(before < 0, after, before), here, np.where(after < length, after, before)]
        )

    rows, columns = map(beside, plane.shape)
    return plane[rows[:, None, :, None], columns[None, :, None, :]]


def radius_squared(config: Config) -> Codes:
    x, y = (np.arange(1 - side, side, 2) ** 2 for side in formats.picture_size(config))
    return x + y[:, None] << SHADING_BITS >> formats.radius_shift(config)


def shade(raw: Codes, strength: int, config: Config) -> Codes:
    """The gain is the inverse of a lens's cos⁴ fall-off."""
    root = (1 << SHADING_BITS) + (strength * radius_squared(config) >> SHADING_BITS)
    return _scaled(raw * (root**2 >> SHADING_BITS), SHADING_BITS)


def denoise(raw: Codes, strength: int) -> Codes:
    """Half the pixel, and half its eight neighbours of one colour but for those across an edge."""
    around = _neighbours(raw, 2)
    return _scaled(
        7 * raw + np.where(abs(around - raw) <= strength, around, raw).sum(axis=(0, 1)), 4
    )


def mosaic(order: int, height: int, width: int) -> Codes:
    """0, 1 or 2 for each pixel's red, green or blue filter."""
    return ((np.arange(width) ^ order) & 1) + ((np.arange(height) ^ order >> 1) & 1)[:, None]


def demosaic(raw: Codes, order: int) -> Codes:
    """Bilinear: a colour that a pixel lacks is the mean of the nearest pixels that have it."""
    filters, planes = mosaic(order, *raw.shape), []
    for colour in range(3):
        weights = (
            [[0, 1, 0], [1, 4, 1], [0, 1, 0]] if colour == 1 else np.outer([1, 2, 1], [1, 2, 1])
        )
        planes.append(np.tensordot(weights, _neighbours(raw * (filters == colour), 1)))
    return _scaled(np.dstack(planes), 2)


def statistics(rgb: Codes, top: int) -> dict[str, int]:
    """A pixel counts as clipped from 7/8 of full scale, which leaves room for the black level."""
    return dict(zip(("red", "green", "blue"), rgb.sum(axis=(0, 1)).tolist(), strict=True)) | {
        "clipped": int((rgb.max(axis=2) > top - (top + 1) // 8).sum()),
        "sharpness": int(abs(np.diff(rgb[..., 1])).sum()),
    }


def process(
    frame: Codes, registers: Mapping[str, int], curve: bytes | None, config: Config
) -> tuple[ImagePacket, dict[Stage, Codes]]:
    """The packet, and the picture after each stage."""
    top, bypass = (1 << config.pixel_bits) - 1, Stage(registers["isp_bypass"])
    shift = formats.black_shift(config)
    black = int(_scaled(frame.ravel()[: 1 << shift].sum(dtype=int), shift))
    gains = np.array([registers[f"gain_{c}"] for c in "rgb"])
    matrix = np.array([[registers[f"matrix_{o}{i}"] for o in "rgb"] for i in "rgb"])
    matrix = (matrix ^ 2048) - 2048
    steps = {
        Stage.BLACK: lambda raw: raw - black,
        Stage.SHADING: lambda raw: shade(raw, registers["shading"], config),
        Stage.DENOISE: lambda raw: denoise(raw, registers["denoise"]),
        Stage.DEMOSAIC: lambda raw: demosaic(raw, registers["bayer"]),
        Stage.BALANCE: lambda rgb: _scaled(rgb * gains, GAIN_BITS),
        Stage.MATRIX: lambda rgb: _scaled(rgb @ matrix, GAIN_BITS),
    }
    picture, after = frame[BLACK_ROWS:].astype(int), {}
    for stage, step in steps.items():
        if stage not in bypass:
            picture = step(picture).clip(0, top)
        elif stage is Stage.DEMOSAIC:
            picture = np.dstack([picture] * 3)
        after[stage] = picture
    if curve is None or Stage.TONE in bypass:
        after[Stage.TONE] = (picture >> config.pixel_bits - 8).astype(np.uint8)
    else:
        after[Stage.TONE] = np.frombuffer(curve, np.uint8)[picture]
    counted = statistics(after[Stage.DEMOSAIC] * (Stage.STATISTICS not in bypass), top)
    size = formats.picture_size(config)
    rgb = after[Stage.TONE].astype(np.uint8)
    return ImagePacket(registers["frame"], *size, rgb, {"black": black} | counted), after
