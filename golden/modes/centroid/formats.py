"""The centroid's constants, registers and packet. docs/centroid.md describes them."""

from enum import IntEnum

from golden.config import Config
from golden.link.records import Setting, record
from golden.link.wire import COMMON, Mode
from golden.modes.table import Interface

FRACTION_BITS = 8

LEVELS = 256
"""The threshold is found in a histogram of the codes' top eight bits."""

LEAST_CONTRAST = 4
"""In those levels, between the dark samples and the median."""

TRACKING, SEARCHING = (4, 1), (7, 3)
"""The dark level is that of the darkest 2**-a of the samples, and the threshold lies 2**-b of the
way from there to their median. A pupil is a third of its ROI, and a hundredth of a whole frame."""

LEAST_STROKE = 4
"""The samples in a stroke that counts. Noise round the threshold makes many shorter ones."""

RAGGED_SHIFT, BORDER_SHIFT = 2, 2
"""A pupil's strokes, squared, are at most 2**a times its area, where a disc's are 4/π times; and
at most one in 2**b of them ends at the gate's top or bottom."""

PROBES = 4
"""Along each side of a cell of the feedback."""


class Verdict(IntEnum):
    FOUND = 0
    EMPTY = 1
    """No sample is dark, or none stands out from the rest."""
    SATURATED = 2
    """Over three quarters of the samples are dark, or most are clipped at black or white."""
    SHAPELESS = 3
    """Only standing alone: what is dark is ragged or cut by the gate, or a search found no edge."""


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
