"""From a frame's samples to the centroid of the dark ones."""

from collections.abc import Mapping

import numpy as np

from golden.link.packet import FramePacket
from golden.modes.centroid import formats
from golden.modes.centroid.formats import FRACTION_BITS, Verdict
from golden.modes.centroid.packet import CentroidPacket
from golden.rle import Codes, Mask
from golden.roi import Roi


def within(roi: Roi, limit: Roi) -> Roi:
    """The part of ``roi`` inside ``limit``, or all of it if they miss each other."""
    part = Roi(*map(max, roi[:2], limit[:2]), *map(min, roi[2:], limit[2:]))
    return part if min(part.width, part.height) > 0 else roi


def centroid(dark: Mask) -> tuple[int, int, int]:
    """The count of a ``[row, column]`` mask, and its mean x and y in fixed point, rounded down."""
    rows, columns = np.nonzero(dark)
    x, y = ((int(axis.sum()) << FRACTION_BITS) // max(len(axis), 1) for axis in (columns, rows))
    return len(rows), x, y


def adapt(values: Codes, pixel_bits: int, *, searching: bool) -> tuple[int, Verdict]:
    """The highest code that is dark, and whether anything stands out."""
    share, way = formats.SEARCHING if searching else formats.TRACKING
    levels = np.sort(values >> pixel_bits - 8)
    dark, median = (int(levels[len(levels) >> n]) if len(levels) else 0 for n in (share, 1))
    threshold = (dark + (median - dark >> way) + 1 << pixel_bits - 8) - 1
    if median - dark >= formats.LEAST_CONTRAST:
        return threshold, Verdict.FOUND
    clipped = len(levels) and median in (0, formats.LEVELS - 1)
    return threshold, Verdict.SATURATED if clipped else Verdict.EMPTY


def judge(dark: int, samples: int) -> Verdict:
    if not dark:
        return Verdict.EMPTY
    return Verdict.SATURATED if 4 * dark > 3 * samples else Verdict.FOUND


def locate(
    sparse: FramePacket,
    gate: Roi,
    registers: Mapping[str, int],
    *,
    searching: bool,
    shapeless: bool = False,
) -> CentroidPacket:
    """The packet for the samples in ``gate``. If they are ``shapeless``, none counts as dark."""
    values, sampled = sparse.image()
    values, sampled = values[gate.slices], sampled[gate.slices]
    threshold, verdict = adapt(values[sampled], sparse.pixel_bits, searching=searching)
    if registers["fixed_threshold"]:
        threshold, verdict = registers["threshold"], Verdict.FOUND
    dark, samples = sampled & (values <= threshold) & (not shapeless), int(sampled.sum())
    count, x, y = centroid(np.pad(dark, ((gate.y0, 0), (gate.x0, 0))))
    verdict = verdict or (Verdict.SHAPELESS if shapeless else judge(count, samples))
    place = sparse.frame, sparse.width, sparse.height
    kept = None if registers["standalone"] else sparse
    return CentroidPacket(
        *place, verdict, sparse.source, gate, threshold, samples, count, x, y, kept
    )
