"""Fits the segmenter of the face view, on eyes rendered as a webcam sees them.

The eye is 15 to 70 pixels wide, with the eyebrow, socket and nose round it. The renderer varies
skin tone, iris colour, make-up, hair, glasses and their reflections, the lamp and its shadows,
defocus, smear, noise, sharpening and JPEG compression. One subject in eight is lit in the infrared,
and some of those have bright pupils.
"""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import cv2
import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn import functional

from blisscam.learning.training.augment import labels
from blisscam.learning.training.loop import optimise
from blisscam.learning.training.scenes import eyeless, random_subject
from blisscam.learning.training.segmenter import SIZES, Segmenter
from blisscam.learning.training.segmenter_fit import logits_of
from blisscam.tracking.base import Part
from blisscam.tracking.ellipse import Ellipse
from blisscam.tracking.iris import Disc
from blisscam.tracking.planes import to_planes
from blisscam.tracking.samples import Samples
from blisscam.video.synthetic.daylight import afar, through_webcam
from blisscam.video.synthetic.motion import GAZE_RANGE, Pose
from blisscam.video.synthetic.renderer import Renderer
from blisscam.video.synthetic.subject import log_uniform
from golden.roi import Roi

WIDTH, HEIGHT = 192, 120
"""Of the rendered crops, in which an eye is 70 pixels wide."""
BATCH = 24
STEPS_PER_DRAW = 150
SUBJECTS_PER_DRAW = 200
POSES_PER_SUBJECT = 3
EYE_DISC_MM = 10.0
OPEN_SHARE, SHUT_SHARE = 0.3, 0.17
"""The visible share of the iris above which an eye is open, and below which it is shut."""

_GRIDS = (((80, 48), 0.8), ((72, 56), 0.1), ((64, 48), 0), ((72, 48), 0.2))
"""A batch has one of these grids, with that share of whole crops among its ROIs."""


@dataclass(frozen=True)
class Crop:
    image: NDArray[np.uint8]
    parts: NDArray[np.uint8]
    iris: Ellipse
    eye: Ellipse | None
    """None in a picture of no eye."""
    visible: float
    """The share of the iris that the lids leave in view."""


def rendered(rng: np.random.Generator) -> list[Crop]:
    renderer, crops = Renderer(random_subject(rng), WIDTH, HEIGHT, afar), []
    subject = renderer.subject
    side = EYE_DISC_MM * subject.pixels_per_mm
    x, y = subject.landmarks(Pose())[0].tolist()
    eye = Ellipse(x, y, side, side, 0)
    for _ in range(POSES_PER_SUBJECT):
        h, v = np.clip(rng.normal(0, 0.65, 2), -1.4, 1.4) * GAZE_RANGE
        closure = rng.choice([0, rng.uniform(0.2, 1), 1], p=[0.64, 0.2, 0.16])
        view = renderer.render(pose := Pose(h, v, closure, log_uniform(rng, 0.75, 1.3)))
        iris = subject.iris(pose)
        visible = np.count_nonzero(view.parts >= Part.IRIS) / (np.pi / 4 * iris.major * iris.minor)
        crops.append(Crop(view.image, view.parts, iris, eye, visible))
    return crops


def draw_crops(rng: np.random.Generator, subjects: int) -> list[Crop]:
    crops = [crop for _ in range(subjects) for crop in rendered(rng)]
    for crop in crops[: subjects // 6]:
        image = cv2.resize(eyeless(rng).image, (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA)
        crops.append(Crop(image, np.zeros_like(image), crop.iris, None, 0.0))
    return crops


def _near_roi(iris: Ellipse, rng: np.random.Generator) -> Roi:
    """Round the eye, as the ROI network would give; sometimes cutting or missing the iris."""
    half = iris.major * np.array([1.45, 1.0]) * log_uniform(rng, 0.75, 1.6)
    middle = (iris.x, iris.y) + rng.normal(0, iris.major * (0.8 if rng.random() < 0.1 else 0.2), 2)
    size = np.array([WIDTH, HEIGHT])
    first = np.clip(middle - half * np.exp(rng.normal(0, 0.12, 2)), 0, size - 24).astype(int)
    last = np.clip(middle + half * np.exp(rng.normal(0, 0.12, 2)), first + 23, size - 1).astype(int)
    return Roi(*first.tolist(), *last.tolist())


def _disc(ellipse: Ellipse | None, samples: Samples, grid: tuple[int, int]) -> np.ndarray:
    """The ellipse's share of each bin."""
    if ellipse is None:
        return np.zeros(grid[::-1], np.float32)
    (across, down), (left, top) = samples.bins_to_pixels(*grid)
    x, y = (np.arange(bins, dtype=np.float32) for bins in grid)
    depth = 1 - ellipse.radius_at(left + across * x, top + down * y[:, None])
    return np.clip(depth * ellipse.minor / (across + down) + 0.5, 0, 1)


def batch(crops: list[Crop], size: int, rng: np.random.Generator) -> list[Tensor]:
    """Planes, parts, the two discs, and for each disc whether it counts."""
    grid, whole_share = _GRIDS[rng.integers(len(_GRIDS))]
    examples = []
    for index in rng.integers(len(crops), size=size):
        crop = crops[index]
        whole = rng.random() < whole_share
        roi = Roi(0, 0, WIDTH - 1, HEIGHT - 1) if whole else _near_roi(crop.iris, rng)
        image = through_webcam(crop.image, min(log_uniform(rng, 0.21, 1.1), 1), rng)
        count = int(
            log_uniform(rng, 300, 1200) if rng.random() < 0.4 else rng.uniform(1200, 16_000)
        )
        x, y = rng.integers(roi.x0, roi.x1 + 1, count), rng.integers(roi.y0, roi.y1 + 1, count)
        samples = Samples(x.astype(np.float32), y.astype(np.float32), image[y, x] / 255, roi)
        iris = crop.iris if crop.visible > SHUT_SHARE else None
        discs = np.stack([_disc(ellipse, samples, grid) for ellipse in (iris, crop.eye)])
        pictures = to_planes(samples, *grid), labels(crop.parts, roi, grid), discs
        counts = np.array([not SHUT_SHARE < crop.visible < OPEN_SHARE, True], np.float32)
        mirror = rng.choice([1, -1])
        examples.append([*(picture[..., ::mirror] for picture in pictures), counts])
    return [torch.from_numpy(np.stack(column)) for column in zip(*examples, strict=True)]


def iris_loss(logits: Tensor, parts: Tensor, discs: Tensor, counts: Tensor) -> Tensor:
    """Cross-entropy on the parts and on the discs, which are small enough to need more weight."""
    logits = logits.contiguous()
    off = functional.binary_cross_entropy_with_logits(
        logits[:, Disc.IRIS :], discs, reduction="none"
    )
    weighted = off.mean((2, 3)) * counts * torch.tensor([6.0, 2.0])
    return functional.cross_entropy(logits[:, : Disc.IRIS], parts.long()) + weighted.sum(1).mean()


def fit(folder: Path, *, steps: int, seed: int) -> Segmenter:
    torch.manual_seed(seed)
    segmenter = Segmenter(SIZES["small"], len(Part) + len(Disc))
    segmenter = segmenter.to(memory_format=torch.channels_last)

    @lru_cache(maxsize=4)
    def draw(index: int) -> list[Crop]:
        return draw_crops(np.random.default_rng([8, seed, index]), min(SUBJECTS_PER_DRAW, steps))

    def loss_at(step: int, rng: np.random.Generator) -> Tensor:
        newest = step // STEPS_PER_DRAW
        crops = [crop for index in range(max(newest - 3, 0), newest + 1) for crop in draw(index)]
        planes, *wanted = batch(crops, BATCH, rng)
        return iris_loss(logits_of(segmenter, planes), *wanted)

    optimise(segmenter, loss_at, steps=steps, rate=4e-3, seed=seed, checkpoint=folder / "iris.pt")
    return segmenter
