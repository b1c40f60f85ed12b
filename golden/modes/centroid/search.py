"""Finds the pupil in the coarse picture. docs/centroid.md has an overview.

The search looks for an even, dark disc with a sharp edge, inside an iris, with the white of the eye
beyond. Tiles hold logarithms, so a difference between two is a contrast at any exposure.

- A probe is one read of a tile. A ring is eight probes at one distance round a tile.
- A candidate is a tile, with the ring that would lie just outside the pupil. For a pupil 56 pixels
  wide at 640x400, the right candidate has a ring of radius 5 tiles.
- A candidate is dropped unless its whole ring is brighter than its tile. About one in 35 remains.
- The rest pass through a cascade of terms, each of which compares two rings and adds to a score.
  One term rewards an even inside, another an edge, and another a bright ring far out. A candidate
  is dropped when its score becomes negative, and the highest final score wins.

The weights are the same in all eight directions, so the camera may be mounted at any angle.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from golden.config import Config
from golden.modes.centroid.formats import (
    AXIAL,
    CENTRE,
    DIAGONAL,
    DIRECTIONS,
    FIRST_LARGE,
    LEAST_RISE,
    SIZES,
    STEPS,
    Cascade,
    sizes,
    tile_shift,
)
from golden.modes.centroid.picture import Picture
from golden.roi import Roi

Integers = NDArray[np.int64]


class Candidate(NamedTuple):
    """A tile, and one of ``SIZES``."""

    x: int
    y: int
    size: int

    def square(self, ring: int, config: Config) -> Roi:
        """The pixels of the tiles as far as a ``ring``. They may be off the sensor."""
        reach, shift = AXIAL[self.size + ring], tile_shift(config)
        first = (place - reach << shift for place in self[:2])
        return Roi(*first, *((place + reach + 1 << shift) - 1 for place in self[:2]))


_OFFSETS = np.array(
    [
        [np.multiply(way, diagonal if all(way) else axial) for way in DIRECTIONS]
        for axial, diagonal in zip(AXIAL, DIAGONAL, strict=True)
    ]
)
_CLASSES = np.digitize(np.arange(-255, 256), STEPS).astype(np.uint8)


def candidates(box: Roi, whole: Roi) -> Integers:
    """Rows of x, y and size, in the order in which they are tried."""
    shape = box.width, box.height, len(sizes(whole))
    x, y, size = every = np.indices(shape).reshape(3, -1) + [[box.x0], [box.y0], [SIZES[0]]]
    return every.T[(size < FIRST_LARGE) | ((x | y) & 1 == 0)]


class Probes:
    """Reads rings of a picture. Beyond ``bounds`` a probe takes the nearest tile within them."""

    def __init__(self, picture: Picture, bounds: Roi) -> None:
        reach = AXIAL[-1]
        ends = zip((bounds.y0, bounds.x0), (bounds.y1, bounds.x1), picture.shape, strict=True)
        margins = [(first + reach, side - 1 - last + reach) for first, last, side in ends]
        self._padded = np.pad(picture[bounds.slices], margins, "edge")
        self._strides = np.array([1, self._padded.shape[1]])
        self._offsets = (_OFFSETS + reach) @ self._strides

    def ring(self, tried: Integers, ring: int) -> Picture:
        """As ``[candidate, direction]``."""
        x, y, size = tried.T
        offsets = self._offsets[:1] if ring == CENTRE else self._offsets.take(size + ring, axis=0)
        return self._padded.take((x + y * self._strides[1])[:, None] + offsets)


def classes(inner: Picture, outer: Picture, turn: int) -> NDArray[np.uint8]:
    """Which of a term's weights each direction takes."""
    return _CLASSES.take(np.roll(outer, -turn, axis=1) - inner + 255)


def enclosed(probes: Probes, tried: Integers) -> Integers:
    """The candidates whose own ring is brighter than their tile, all round."""
    return tried[(probes.ring(tried, 0) - probes.ring(tried, CENTRE) >= LEAST_RISE).all(axis=1)]


def survivors(probes: Probes, tried: Integers, cascade: Cascade) -> tuple[Integers, Integers]:
    """The candidates that pass every term, and their scores."""
    tried = enclosed(probes, tried)
    scores = np.take(cascade.starts, tried[:, 2] - SIZES[0])
    for inner, outer, turn, weights in cascade.terms:
        taken = classes(probes.ring(tried, inner), probes.ring(tried, outer), turn)
        scores = scores + np.take(weights, taken).sum(axis=1)
        tried, scores = tried[scores >= 0], scores[scores >= 0]
    return tried, scores


def search(
    picture: Picture, bounds: Roi, box: Roi, cascade: Cascade, *, full_frame: bool
) -> Candidate | None:
    """The best candidate in ``box``. In a ``full_frame``, its score must reach ``cascade.sure``."""
    whole = Roi(0, 0, picture.shape[1] - 1, picture.shape[0] - 1)
    tried, scores = survivors(Probes(picture, bounds), candidates(box, whole), cascade)
    good = (scores >= cascade.sure * full_frame).any()
    return Candidate(*tried[scores.argmax()].tolist()) if good else None
