"""The coarse picture in which the sensor searches for the pupil."""

import numpy as np
from numpy.typing import NDArray

from golden.config import Config
from golden.modes.centroid.formats import BLACK, OCTAVE_BITS, WHITE, tile_shift, tiles
from golden.rle import Codes, Mask
from golden.roi import Roi

Picture = NDArray[np.int16]
"""A logarithmic level for each tile, as ``[row, column]``."""


def level(codes: Codes, pixel_bits: int) -> Picture:
    """The logarithm of each code, approximated by a straight line within each octave."""
    mantissa, exponent = np.frexp((codes >> pixel_bits - 8).astype(float) + BLACK)
    return ((exponent - BLACK.bit_length() + 2 * mantissa - 1) * 2**OCTAVE_BITS).astype(np.int16)


def coarsen(values: Codes, sampled: Mask, gate: Roi, config: Config) -> Picture:
    """The tiles of a ``gate``, from its ``[row, column]`` pixels.

    A tile takes its first sample's level. It then moves halfway to the level of each further
    sample, in readout order and rounding down. A tile with no sample copies the tile above it, or
    is ``WHITE`` in the top row.
    """
    box, shift = tiles(gate, config), tile_shift(config)
    x, y = np.nonzero(sampled.T)
    tile = ((gate.y0 + y >> shift) - box.y0) * box.width + (gate.x0 + x >> shift) - box.x0
    order = np.argsort(tile, kind="stable")
    levels = level(values[y, x][order], config.pixel_bits)
    counts = np.bincount(tile, minlength=box.area)
    starts, picture = np.cumsum(counts) - counts, np.full(box.area, WHITE, np.int16)
    for rank in range(counts.max()):
        more = np.flatnonzero(counts > rank)
        new = levels[starts[more] + rank]
        picture[more] = picture[more] + new >> 1 if rank else new
    shape = box.height, box.width
    rows = np.maximum.accumulate((counts > 0).reshape(shape) * np.arange(box.height)[:, None])
    return np.take_along_axis(picture.reshape(shape), rows, axis=0)
