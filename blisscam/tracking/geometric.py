"""The baseline tracker: the pupil is the dark, even, elliptical blob with a clear edge."""

import cv2
import numpy as np

from blisscam.tracking.base import Detection
from blisscam.tracking.ellipse import Ellipse, Floats
from blisscam.tracking.outline import fit_outline
from blisscam.tracking.refine import refine
from blisscam.tracking.samples import Samples

LEAST_CONFIDENCE = 0.4
_DARK_SHARES = (0.003, 0.01, 0.03, 0.08, 0.2, 0.45)
_TURNS = np.linspace(0, 2 * np.pi, 24, endpoint=False)
_RINGS = np.array([0.15, 0.45, 0.72, 1.3])[:, None, None] * np.c_[np.cos(_TURNS), np.sin(_TURNS)]


def track_geometric(samples: Samples) -> Detection:
    """Fill the gaps, cut the picture at several levels, and refine the most pupil-like blobs."""
    step = max(1.2 * samples.spacing, 2.0)
    width, height = round(samples.roi.width / step), round(samples.roi.height / step)
    if min(width, height) < 6:
        return Detection()
    picture, _ = samples.filled(width, height)
    scale, offset = samples.bins_to_pixels(width, height)

    best, best_score = Detection(), 0.0
    edge_points: Floats = np.empty((0, 2))
    for likeness, outline in _blobs(picture)[:3]:
        if likeness <= best_score or not (fit := fit_outline(outline * scale + offset, 0.8 * step)):
            continue
        found = refine(samples, *fit)
        if found.confidence >= LEAST_CONFIDENCE and likeness * found.confidence > best_score:
            best, best_score, edge_points = found, likeness * found.confidence, fit[1]
    if not best.pupil:
        return best
    # A blob cut at a low level lies well inside the edge, and one pass may stop short of it.
    again = refine(samples, best.pupil, edge_points)
    return Detection(again.pupil, best.confidence) if again.confidence > best.confidence else best


def _blobs(picture: Floats) -> list[tuple[float, Floats]]:
    """Outlines of dark blobs with their likeness to a pupil, the best first."""
    height, width = picture.shape
    kernel = np.ones((3, 3), np.uint8)
    cleaned = cv2.morphologyEx(picture, cv2.MORPH_OPEN, kernel)  # Takes out small glints.
    cleaned = cv2.medianBlur(cleaned, 3)
    darks = np.quantile(cleaned[::2, ::2], _DARK_SHARES)
    # Quantiles crowd into a large pupil's own level, so even steps are taken as well.
    even = np.linspace(darks[0], np.quantile(cleaned[::2, ::2], 0.8), 8)[1:-1]
    blobs = []
    for threshold in np.r_[darks, even]:
        dark = (cleaned < threshold).view(np.uint8)
        contours, _ = cv2.findContours(dark, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)
        for contour in sorted(contours, key=len)[-8:]:
            area = cv2.contourArea(contour, oriented=True)
            hull = cv2.convexHull(contour)
            # Holes run the other way round, so their area comes out positive.
            if area > -5 or len(hull) < 5 or -area < 0.6 * cv2.contourArea(hull):
                continue
            if likeness := _likeness(picture, hull):
                points = contour[:, 0]
                inside = (points > 0).all(axis=1) & (points < (width - 1, height - 1)).all(axis=1)
                blobs.append((likeness, points[inside].astype(float)))
    return sorted(blobs, key=lambda blob: -blob[0])


def _likeness(picture: Floats, hull: np.ndarray) -> float:
    """Scores a blob by the contrast round most of its edge. A darker core counts against it."""
    moments = cv2.moments(hull)
    centre = np.array([moments["m10"], moments["m01"]]) / moments["m00"]
    spread = np.array([[moments["mu20"], moments["mu11"]], [moments["mu11"], moments["mu02"]]])
    blob = Ellipse.from_form(centre, np.linalg.inv(4 * spread / moments["m00"] + np.eye(2)))
    if blob.minor < 0.35 * blob.major:
        return 0.0
    x, y = np.moveaxis(_RINGS @ np.linalg.inv(blob.to_circle) + centre, -1, 0).astype(np.float32)
    rings = cv2.remap(picture, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    core, rim, around = (
        np.sort(rings[:2], axis=None)[8],
        np.sort(rings[2])[12],
        np.sort(rings[3])[6],
    )
    contrast = (around - rim - 2 * max(rim - core, 0)) / (around + 0.06)
    size = blob.minor / (blob.minor + 4)
    return float(max(contrast, 0) * size) if contrast > 0.04 else 0.0
