"""The centroid's constants, registers and packet. docs/centroid.md describes them."""

from enum import IntEnum
from typing import NamedTuple

from golden.config import Config
from golden.link.records import Setting, record
from golden.link.wire import COMMON, Mode
from golden.modes.table import Interface
from golden.roi import Roi

FRACTION_BITS = 8

LEVELS = 256
"""The threshold is found in a histogram of the codes' top eight bits."""

LEAST_CONTRAST = 4
"""The dark level must be this far below the median, in those 256 levels, or the frame is empty."""

TRACKING, SEARCHING = (4, 1), (7, 3)
"""The pair (a, b) that sets the threshold in an ROI, and on the whole sensor.

The dark level is the top of the darkest 2**-a of the samples. The threshold lies 2**-b of the way
from there to the median. The pairs differ because a pupil fills about a third of its ROI, but only
a hundredth of the sensor.
"""

REFRESH_BITS = 6
"""The whole sensor is searched every 2**n frames, so a track on the wrong object cannot last."""

# The search

BLACK, OCTAVE_BITS = 8, 5
"""A level is the logarithm of an 8-bit code plus ``BLACK``, in 2**``OCTAVE_BITS`` steps to an
octave. So a difference of levels is a contrast, whatever the exposure."""

WHITE = 160
"""The level of the code 255."""

AXIAL = (0, 0, 0, 0, 1, 1, 1, 2, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 25, 32, 40, 50, 63, 63, 63)
DIAGONAL = (0, 0, 0, 0, 0, 1, 1, 1, 2, 2, 3, 4, 4, 6, 7, 9, 11, 14, 18, 23, 28, 36, 45, 45, 45)
"""For each ring, the offset in tiles of its probes on the axes, and of those on the diagonals. The
radius doubles every three rings."""

DIRECTIONS = ((1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1))

SIZES = range(7, 19)
"""A candidate's size is the number of the ring that lies just outside its pupil."""

FIRST_LARGE = 13
"""From this size on, only tiles with an even x and y are tried."""

FIRST_CLEAR = 9
"""A smaller pupil covers so few tiles that sparse sampling can produce one by chance. In a search
of the whole sensor it is therefore only a guess: the frame is shapeless, and the next ROI checks
it."""

CENTRE = -8
"""In place of a ring: the candidate's own tile."""

STEPS = (-16, -8, -4, -2, 2, 4, 8, 16, 32)
"""The bounds of a term's weights: a difference that reaches n of these takes weight n."""

GATE_RING, FEEDBACK_RING = 0, -2
"""The rings, relative to the pupil's size, that bound the gate and the square of feedback."""

LEAST_RISE = 2
"""The first term's differences must all reach this, so that most candidates fail at once."""


class Term(NamedTuple):
    """One stage of the cascade, which adds a weight for each of the eight directions.

    The weight is chosen by a difference of two probes: the ``outer`` ring's, ``turn`` directions
    further round, minus the ``inner`` ring's. Rings are numbered relative to the candidate's size.
    """

    inner: int
    outer: int
    turn: int
    weights: tuple[int, ...]


class Cascade(NamedTuple):
    """A score begins at its size's entry in ``starts``, and must not be negative after any term."""

    starts: tuple[int, ...]
    terms: tuple[Term, ...]
    sure: int
    """The least score of a pupil that is not being tracked yet."""


def tile_shift(config: Config) -> int:
    """log2 of a tile's side, which is half a cell's. So there are 80x50 tiles, or fewer."""
    return max(config.cell_shift - 1, 0)


def tiles(roi: Roi, config: Config) -> Roi:
    """Those that hold a pixel of ``roi``."""
    return Roi(*(corner >> tile_shift(config) for corner in roi))


def sizes(whole: Roi) -> list[int]:
    """Those whose rings a sensor of these tiles has room for, and the least in any case."""
    return [n for n in SIZES if 2 * AXIAL[n] <= max(min(whole.width, whole.height), 4)]


class Verdict(IntEnum):
    FOUND = 0
    EMPTY = 1
    """No sample is dark, or none stands out from the rest."""
    SATURATED = 2
    """Over three quarters of the samples are dark, or most are clipped at black or white."""
    SHAPELESS = 3
    """Only standing alone: the search found nothing like a pupil."""


HEADER = record(
    **COMMON,
    verdict="u1",
    source="u1",
    x0="u2",
    y0="u2",
    x1="u2",
    y1="u2",
    threshold="u2",
    samples="u4",
    dark="u4",
    x="u4",
    y="u4",
)


def settings(config: Config) -> list[Setting]:
    x_bits, y_bits = (config.width - 1).bit_length(), (config.height - 1).bit_length()
    return [
        ("standalone", 1, 0, "1: send the centroid alone, and make the feedback from it"),
        ("fixed_threshold", 1, 0, "1: use `threshold`; 0: find one in each frame"),
        ("threshold", config.pixel_bits, 0, "A sample of this code or less is dark"),
        ("window_x0", x_bits, 0, "First column that can count"),
        ("window_y0", y_bits, 0, "First row that can count"),
        ("window_x1", x_bits, config.width - 1, "Last column that can count"),
        ("window_y1", y_bits, config.height - 1, "Last row that can count"),
    ]


INTERFACE = Interface(
    option="centroid", first_register=0x50, settings=settings, number=Mode.CENTROID, samples=True
)
