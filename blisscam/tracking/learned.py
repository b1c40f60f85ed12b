"""The learned tracker: a segmenter says where the pupil's edge is, and the samples refine it.

The segmenter does not run on every frame. While the edge stays where it was and as clear as it was,
the edge fit (`refine`) alone follows it. The segmentation of such a frame is computed only if
`--masks` or a report asks for it. These rules handle the hard cases:

- If the edge is heavily blurred, the segmenter runs on every frame and on its mirror image. The two
  results are averaged, and then fitted to the samples of the whole pupil.
- A search of the whole sensor must show an iris with the pupil near its middle. In a tight ROI, a
  mole or a spot on the iris looks just like a pupil.
- If that search shows a small iris and no pupil, the next ROI goes there for a closer look.
- With `--full-frame`, a small pupil spans few bins, so the segmenter runs again on a window.
- With very few samples, a resting pupil is fitted to those of the last few frames together.
- A pupil that cannot be told from its iris is not reported. Once a search has taken a dark iris for
  the pupil, searches only aim the next ROI, until a close look finds a pupil.
- `continuity` rejects moles and glints, and `bands` evens out the light of a pulsed lamp.
"""

import math
from collections import deque
from dataclasses import replace
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from blisscam.files import DATA
from blisscam.tracking.bands import evenly_lit
from blisscam.tracking.base import Detection, Edge, Part, Segmentation
from blisscam.tracking.continuity import Continuity
from blisscam.tracking.ellipse import Ellipse, Floats
from blisscam.tracking.glint import find_glint
from blisscam.tracking.outline import fit_outline
from blisscam.tracking.planes import grid_for
from blisscam.tracking.refine import SECTORS, refine, refine_blurred, sector_of
from blisscam.tracking.samples import Samples
from blisscam.tracking.segmenter import Kind, SegmenterFile
from golden.roi import Roi

SHIPPED_SEGMENTER = DATA / "segmenter.onnx"

LEAST_SAMPLES = 50
LEAST_CONTRAST = 2.5 / 255
"""The segmenter's input is normalised, so in the dark it would take one grey level for an edge."""
LEAST_CONFIDENCE = 0.45
LEAST_SUPPORT, LEAST_UNFITTED, MOST_UNFITTED = 0.3, 0.55, 0.88
"""If the samples confirm less of an outline than the first number, the segmenter alone places it.
Its confidence must then reach the second number, and is capped at the third."""
LEAST_WHEN_SEARCHING = 0.6
"""The confidence needed in a search of the whole sensor, which has more misleading dark spots."""
LEAST_BINS = 8
"""In a whole frame, a smaller pupil whose edge cannot be fitted only aims the next ROI."""
DENSE = 4
"""With so many samples to a bin, the bins hide detail that the samples have."""
FEW_SAMPLES, JOINED_FRAMES = 500, 3
"""With fewer samples than the first number, the gaps between them limit the edge fit. It then also
takes the samples of so many earlier frames, unless the pupil has moved by more than a gap."""

FOLLOWED_FRAMES = 11
"""The segmenter runs again after this many frames, in case an eyelid has moved. With few samples it
may miss a pupil whose edge is clear, so the edge fit may continue for as many frames again."""
PARTLY_HIDDEN, FOLLOWED_UNDER_A_LID = 0.65, 2
"""Below this confidence an eyelid hides much of the outline, so the segmenter runs again sooner."""
STILL_SUPPORTED = 0.9
SETTLED, MOST_FITS = 0.03, 3
"""On a soft edge, one fit stops short of a pupil that has moved far. So the fit is repeated while
it moves by more than this share of the diameter."""


class LearnedTracker:
    """Finds the pupil in an infrared close-up, and follows its edge from frame to frame."""

    def __init__(self, path: Path | SegmenterFile = SHIPPED_SEGMENTER) -> None:
        self._segmenter = (
            path if isinstance(path, SegmenterFile) else SegmenterFile(path, Kind.PUPIL)
        )
        self._seen, self._last, self._followed = Detection(), Detection(), 0
        self._resting: deque[tuple[Samples, Ellipse]] = deque(maxlen=JOINED_FRAMES)
        self._continuity = Continuity()
        self._misled = False

    def __call__(self, samples: Samples) -> Detection:
        lost = self._last.pupil is None
        found = self._continuity.judged(self._find(samples), after_a_loss=lost)
        found = self._steadied(samples, found)
        glint = find_glint(samples, found.pupil, self._last.glint) if found.pupil else None
        self._last = replace(found, glint=glint)
        return self._last

    def look(self, samples: Samples) -> Detection:
        """What the segmenter finds in this frame by itself. The track is not changed."""
        if len(samples) < LEAST_SAMPLES:
            return Detection()
        found = detect(samples, plain := self._scores(samples))
        if found.edge and found.edge.blurred:  # A second look, in a mirror, steadies it.
            mirrored = replace(samples, x=samples.roi.x0 + samples.roi.x1 - samples.x)
            return detect(samples, (plain + self._scores(mirrored)[..., ::-1]) / 2)
        return found

    def _closer(self, samples: Samples, found: Detection) -> Detection:
        """A full frame has far more samples than bins, so look again as a tight ROI would."""
        place, roi = found.feedback, samples.roi
        if not place or len(samples) < DENSE * math.prod(grid_for(roi.width, roi.height)):
            return found
        margins = (0.4 * place.major + 20) * np.array([-1, -1, 1, 1])
        window = Roi(*map(int, place.bounds + margins))
        if window.area > roi.area / 4:
            return found
        close = self.look(replace(samples.within(window), searching=False))
        return replace(close, segmentation=found.segmentation) if close.pupil else found

    def _steadied(self, samples: Samples, found: Detection) -> Detection:
        """Each frame samples other pixels, so several frames show a resting pupil's edge better."""
        pupil, seen, edge = found.pupil, self._seen.pupil, self._seen.edge
        if not (pupil and seen and edge) or edge.blurred or len(samples) >= FEW_SAMPLES:
            self._resting.clear()
            return found
        earlier = [then for then, at in self._resting if at.distance_to(pupil) < samples.spacing]
        self._resting.append((samples, pupil))
        if not earlier:
            return found
        points = edge.points + (pupil.x - seen.x, pupil.y - seen.y)
        again = refine(samples.joined(earlier), pupil, points, bright=edge.bright)
        return replace(found, pupil=again.pupil) if again.confidence >= LEAST_SUPPORT else found

    def _scores(self, samples: Samples) -> Floats:
        return self._segmenter.scores(samples, *grid_for(samples.roi.width, samples.roi.height))

    def _find(self, samples: Samples) -> Detection:
        if len(samples) < LEAST_SAMPLES:
            return Detection()
        followed = self._follow(samples)
        most = FOLLOWED_UNDER_A_LID if self._seen.confidence < PARTLY_HIDDEN else FOLLOWED_FRAMES
        if not followed or self._followed >= most:
            found = self._closer(samples, self.look(samples))
            if samples.searching and self._misled:
                found = Detection(segmentation=found.segmentation, hint=found.feedback)
            elif found.pupil:
                self._misled = False
            elif followed and _is_the_iris(found.segmentation, followed.pupil):
                self._misled, followed = True, None
            if found.pupil or not followed or self._followed >= 2 * FOLLOWED_FRAMES:
                # What a whole frame showed is checked at once, on the ROI's denser samples.
                self._seen, self._followed = found, FOLLOWED_FRAMES * samples.searching
                return found
        self._followed += 1
        scores = partial(self._scores, samples)
        return replace(followed, segmentation=Segmentation(scores, samples.roi))

    def _follow(self, samples: Samples) -> Detection | None:
        last, seen, edge = self._last.pupil, self._seen.pupil, self._seen.edge
        if not (last and seen and edge) or samples.searching or edge.blurred:
            return None
        if self._seen.confidence < LEAST_CONFIDENCE:
            return None
        least = max(STILL_SUPPORTED * edge.support, LEAST_CONFIDENCE)
        for _ in range(MOST_FITS):
            points = edge.points + (last.x - seen.x, last.y - seen.y)
            found = refine(samples, last, points, steps=3, most=600, bright=edge.bright)
            if not found.pupil or found.confidence < least:
                break
            if last.distance_to(found.pupil) < SETTLED * last.major:
                kept = found.confidence / max(edge.support, found.confidence)
                return Detection(found.pupil, kept * self._seen.confidence)
            last = found.pupil
        return None


def detect(samples: Samples, scores: Floats) -> Detection:
    """What a segmenter's scores and the samples together say."""
    chances = np.exp(scores - scores.max(axis=0))
    chances /= chances.sum(axis=0)
    parts = Segmentation(scores, samples.roi)
    if samples.searching and not _shows_an_eye(chances):
        return Detection(segmentation=parts)
    if not (found := _pupil(samples, scores, chances)):
        disc = chances[Part.IRIS] + chances[Part.PUPIL]
        return Detection(
            None, 0.0, parts, _small_iris(samples, disc) if samples.searching else None
        )
    pupil, confidence, edge = found
    coarse = pupil.major < LEAST_BINS * samples.roi.width / scores.shape[2]
    if samples.searching and coarse and edge.support < LEAST_SUPPORT:
        return Detection(None, 0.0, parts, hint=pupil)
    return Detection(pupil, confidence, parts, edge=edge)


def _shows_an_eye(chances: Floats) -> bool:
    """Round a mole the segmenter imagines an iris, but a doubtful one with no sclera beside it."""
    iris = chances[Part.IRIS][chances[Part.IRIS] > 0.5]
    sclera = np.count_nonzero(chances[Part.SCLERA] > 0.5)
    return bool(sclera >= 0.1 * len(iris) or iris.mean() > 0.75)


def in_an_eye(found: Detection) -> bool:
    """Whether the segmenter sees an iris round the pupil and sclera beside it.

    Ask it of whole frames only. In a tight ROI it sees an iris round any dark spot.
    """
    if not (found.pupil and found.segmentation):
        return False
    parts, pupil = found.segmentation, found.pupil
    areas = np.bincount(parts.scores.argmax(axis=0).ravel(), minlength=len(Part))
    white = areas[Part.SCLERA] > 0.3 * areas[Part.PUPIL]
    return bool(white and parts.share(Part.PUPIL, pupil, 0.5) > 0.5 and _has_iris(parts, pupil))


def _has_iris(parts: Segmentation, pupil: Ellipse) -> bool:
    return parts.share(Part.IRIS, pupil, 1.35) > 0.4


def _is_the_iris(parts: Segmentation | None, disc: Ellipse | None) -> bool:
    """Whether the iris fills this disc, and ends at its outline."""
    if not (parts and disc):
        return False
    return parts.share(Part.IRIS, disc, 0.7) > 0.5 and not _has_iris(parts, disc)


def surest_blob(chance: Floats) -> np.ndarray | None:
    count, blobs = cv2.connectedComponents((chance > 0.5).view(np.uint8))
    if count < 2:
        return None
    return blobs == 1 + np.bincount(blobs.ravel(), chance.ravel() ** 4)[1:].argmax()


def _likeliest_blob(chances: Floats, *, searching: bool) -> tuple[np.ndarray, float] | None:
    """The bins of the pupil, and how likely they are to be it for where they lie.

    Spots on an iris can look like a small pupil, which is the one nearest its middle.
    A whole frame shows all of the iris, so there even a lone spot must lie near the middle.
    """
    pupil = chances[Part.PUPIL]
    count, blobs = cv2.connectedComponents((pupil > 0.5).view(np.uint8))
    if count < 2:
        return None
    if count == 2 and not searching:
        return blobs == 1, 1.0
    disc = surest_blob(pupil + chances[Part.IRIS])
    assert disc is not None, "it holds the pupil at least"
    spread = np.cov(points := np.nonzero(disc), bias=True) + np.eye(2)
    radius = 2 * math.sqrt(np.linalg.eigvalsh(spread)[-1])  # Lids cut the other axis.
    (y, x), (rows, columns) = np.mean(points, axis=1), np.indices(disc.shape)
    central = np.clip((0.6 - np.hypot(rows - y, columns - x) / radius) / 0.35, 0.3, 1)
    claims = np.bincount(blobs.ravel(), ((pupil * central) ** 4).ravel())[1:]
    blob = blobs == 1 + claims.argmax()
    placed = central[blob].max() ** 2 if searching else 1
    return blob, float(placed * claims.max() / claims.sum())


def _small_iris(samples: Samples, chance: Floats) -> Ellipse | None:
    """In a whole frame a small pupil gets too few samples to be seen, though its iris is."""
    blob = surest_blob(chance)
    if blob is None or not 12 < blob.sum() < 0.06 * blob.size:
        return None
    y, x = np.nonzero(blob)
    size = 0.5 * math.sqrt(len(x))
    return Ellipse(x.mean(), y.mean(), size, size, 0).mapped(
        *samples.bins_to_pixels(*blob.shape[::-1])
    )


def _pupil(samples: Samples, scores: Floats, chances: Floats) -> tuple[Ellipse, float, Edge] | None:
    """The pupil and its confidence. Only where it meets the iris is its edge the true one."""
    pupil = chances[Part.PUPIL]
    if (likeliest := _likeliest_blob(chances, searching=samples.searching)) is None:
        return None
    blob, share = likeliest
    contours, _ = cv2.findContours(blob.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)
    x, y = contours[0][:, 0].T
    height, width = pupil.shape
    covered = cv2.dilate(chances[Part.BACKGROUND], np.ones((3, 3), np.uint8))[y, x] > 0.5
    true_edge = ~covered & (x > 0) & (y > 0) & (x < width - 1) & (y < height - 1)
    x, y = x[true_edge], y[true_edge]

    # One Newton step takes each point from its bin's middle to where the score changes sign.
    margin = scores[Part.PUPIL] - scores[: Part.PUPIL].max(axis=0)
    slope = np.c_[margin[y, x + 1] - margin[y, x - 1], margin[y + 1, x] - margin[y - 1, x]] / 2
    move = slope * (margin[y, x] / ((slope**2).sum(axis=1) + 1e-6))[:, None]
    scale, offset = samples.bins_to_pixels(width, height)
    rim = (np.c_[x, y] - move.clip(-1, 1)) * scale + offset
    fit = fit_outline(rim, 0.6 * max(scale))
    if fit is None:
        return None
    samples = evenly_lit(samples, fit[0], chances[Part.IRIS])
    if blurred := _is_blurred(samples, fit[0]):
        fit = fit_outline(rim, 1.5 * max(scale))
    if fit is None:
        return None

    outline, points = fit
    # The share of the outline that was seen: by sectors, or by length if there are too few points.
    by_sector = len(np.unique(sector_of(outline, *points.T))) / SECTORS
    by_length = len(points) / (0.85 * math.pi * (outline.major + outline.minor) / 2 / max(scale))
    seen, chance = max(by_sector, min(by_length, 1)), float(pupil[blob].mean()) * share
    if seen * chance < (LEAST_WHEN_SEARCHING if samples.searching else LEAST_CONFIDENCE):
        return None
    radius = outline.radius_at(samples.x, samples.y)
    inside, around = samples.level[radius < 0.9], samples.level[(radius > 1.1) & (radius < 1.6)]
    if not (len(inside) and len(around)):
        return None
    if abs(contrast := np.median(around) - np.median(inside)) < LEAST_CONTRAST:
        return None
    bright = bool(contrast < 0)
    refined = Detection() if blurred else refine(samples, outline, points, bright=bright)
    if refined.confidence >= LEAST_SUPPORT:
        confidence = chance * (seen + min(refined.confidence, seen)) / 2
    elif (confidence := min(seen * chance**2, MOST_UNFITTED)) < LEAST_UNFITTED:
        return None  # As between the lashes of a shut eye.
    found = refine_blurred(samples, outline, bright=bright) if blurred else refined.pupil or outline
    return found, confidence, Edge(points, refined.confidence, bright, blurred)


def _is_blurred(samples: Samples, outline: Ellipse) -> bool:
    """Whether little more than half of the contrast, or less, lies close to the edge."""
    rings = np.digitize(
        outline.radius_at(samples.x, samples.y), (0.65, 0.8, 0.95, 1.05, 1.2, 1.3, 1.6)
    )
    levels = [samples.level[rings == ring] for ring in (0, 2, 4, 6)]
    if min(map(len, levels)) < 8:
        return False
    core, inner, outer, beyond = map(np.median, levels)
    return bool(abs(outer - inner) < 0.58 * abs(beyond - core))
