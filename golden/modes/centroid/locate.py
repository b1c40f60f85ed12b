"""From a frame's samples to a centroid, and from that to feedback."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from golden.config import Config
from golden.link.packet import FramePacket
from golden.link.wire import RoiSource
from golden.modes.centroid import formats
from golden.modes.centroid.formats import FRACTION_BITS, PROBES, Verdict
from golden.modes.centroid.packet import CentroidPacket
from golden.modes.centroid.strokes import Strokes
from golden.rle import Codes, Mask
from golden.roi import Roi

Disc = tuple[int, int, int]
"""A centre's x and y in fixed point, and an area in pixels."""


def centroid(dark: Mask) -> tuple[int, int, int]:
    """The count of a ``[row, column]`` mask, and its mean x and y in fixed point, rounded down."""
    rows, columns = np.nonzero(dark)
    x, y = ((int(axis.sum()) << FRACTION_BITS) // max(len(axis), 1) for axis in (columns, rows))
    return len(rows), x, y


def adapt(values: Codes, pixel_bits: int, *, searching: bool) -> tuple[int, int, Verdict]:
    """The codes that are just dark and just not bright, and whether anything stands out."""
    share, way = formats.SEARCHING if searching else formats.TRACKING
    levels = np.sort(values >> pixel_bits - 8)
    dark, median = (int(levels[len(levels) >> n]) if len(levels) else 0 for n in (share, 1))
    rise = median - dark >> way
    threshold, bright = ((dark + n * rise + 1 << pixel_bits - 8) - 1 for n in (1, 2))
    if median - dark >= formats.LEAST_CONTRAST:
        return threshold, bright, Verdict.FOUND
    clipped = len(levels) and median in (0, formats.LEVELS - 1)
    return threshold, bright, Verdict.SATURATED if clipped else Verdict.EMPTY


def judge(dark: int, samples: int) -> Verdict:
    if not dark:
        return Verdict.EMPTY
    return Verdict.SATURATED if 4 * dark > 3 * samples else Verdict.FOUND


def disc(x: int, y: int, area: int, config: Config) -> NDArray[np.int8]:
    """Feedback for a round pupil of ``area`` pixels: each cell's probes within it, in 128ths.

    Lengths are in eighths of a cell, in which the radius squared is 64/π, about 20, a cell of area.
    """
    centre = [
        place + (1 << FRACTION_BITS - 1) >> FRACTION_BITS - 3 + config.cell_shift
        for place in (x, y)
    ]
    dx, dy = (
        np.arange(1, 2 * PROBES * cells, 2) - middle
        for cells, middle in zip((config.grid_width, config.grid_height), centre, strict=True)
    )
    inside = dx**2 + dy[:, None] ** 2 <= 20 * area >> 2 * config.cell_shift
    hits = inside.reshape(config.grid_height, PROBES, -1, PROBES).sum(axis=(1, 3))
    return np.minimum(hits * 128 // PROBES**2, 127).astype(np.int8)


def aim(found: Disc, strokes: Strokes, source: RoiSource, gate: Roi) -> Disc | None:
    """Where a sensor with no host looks next, if anywhere, when the dark samples make ``found``."""
    if source in (RoiSource.NETWORK, RoiSource.REUSED):
        return found if strokes.are_compact(found[2]) else None
    if source in (RoiSource.FIXED, RoiSource.IMAGING):
        return found
    if not strokes.longest:
        return None
    x, top, bottom = strokes.longest
    middle = gate.x0 + x << FRACTION_BITS, 2 * gate.y0 + top + bottom << FRACTION_BITS - 1
    return *middle, (bottom - top + 1) ** 2


def locate(
    sparse: FramePacket, registers: Mapping[str, int], config: Config
) -> tuple[CentroidPacket, NDArray[np.int8] | None]:
    """The packet for a frame, and the feedback if a pupil was found."""
    window = Roi(*(registers[f"window_{corner}"] for corner in Roi._fields))
    gate = Roi(*map(max, sparse.roi[:2], window[:2]), *map(min, sparse.roi[2:], window[2:]))
    gate = gate if min(gate.width, gate.height) > 0 else sparse.roi
    values, sampled = sparse.image()
    values, sampled = values[gate.slices], sampled[gate.slices]
    searching = sparse.source not in (RoiSource.NETWORK, RoiSource.REUSED, RoiSource.FIXED)
    threshold, bright, verdict = adapt(values[sampled], config.pixel_bits, searching=searching)
    if registers["fixed_threshold"]:
        threshold, bright, verdict = registers["threshold"], registers["threshold"], Verdict.FOUND
    dark, samples = sampled & (values <= threshold), int(sampled.sum())
    count, x, y = centroid(np.pad(dark, ((gate.y0, 0), (gate.x0, 0))))
    verdict, cells = verdict or judge(count, samples), None
    kept = None if registers["standalone"] else sparse
    if not kept and verdict is Verdict.FOUND:
        # The area needs no division: a skipped pixel is taken to be like the sample before it.
        stretches = np.diff(np.flatnonzero(sampled.T), append=gate.area)
        found = x, y, int(stretches[dark.T[sampled.T]].sum())
        strokes = Strokes.of(values, sampled, threshold, bright)
        if target := aim(found, strokes, sparse.source, gate):
            cells = disc(*target[:2], min(target[2], config.pixels), config)
        else:
            verdict = Verdict.SHAPELESS
    place = sparse.frame, sparse.width, sparse.height
    packet = CentroidPacket(
        *place, verdict, sparse.source, gate, threshold, samples, count, x, y, kept
    )
    return packet, cells
