"""Training data for the centroid's pupil search: coarse pictures of rendered eyes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import cv2
import numpy as np
from numpy.typing import NDArray

from blisscam.tracking.ellipse import Ellipse
from blisscam.video.synthetic import poor
from blisscam.video.synthetic.motion import poses
from blisscam.video.synthetic.renderer import Renderer, Rendering, near_eye
from golden.config import Config
from golden.modes.centroid.formats import SIZES, tile_shift
from golden.modes.centroid.picture import Picture, coarsen
from golden.modes.centroid.search import Integers
from golden.roi import Roi

FIRST_SEED = 100_000
"""Far from the subjects of any test or benchmark."""

CASTS = (
    *[near_eye] * 10,
    *(poor.real_eye, poor.real_eye, poor.oblique, poor.large_glint, poor.made_up, poor.defocused),
)
READINGS = ((320, 0.22), (320, 1.0), (160, 1.0))
"""A sensor's width, and the share of it that is sampled. The first gives a tile as many samples
as a whole frame of 640x400 does at the default budget."""


@dataclass(frozen=True)
class Example:
    picture: Picture
    pupil: Ellipse | None
    """In tiles. None if the lids hide most of it."""

    def right(self, tried: Integers) -> NDArray[np.bool_]:
        """Which candidates are on the pupil, with their ring just outside it."""
        if not (pupil := self.pupil):
            return np.zeros(len(tried), bool)
        x, y, size = tried.T
        radius, ring = max(pupil.major / 2, 1.3), 2 * 2 ** ((size - SIZES[0]) / 3)
        centred = np.hypot(x - pupil.x, y - pupil.y) <= max(0.3 * radius, 0.9)
        return centred & (ring > 1.15 * radius) & (ring < 1.7 * radius)


def examples(subjects: int) -> Iterator[Example]:
    """Each subject looks two ways, and every other one blinks. Each view is read in two ways."""
    for seed in range(FIRST_SEED, FIRST_SEED + subjects):
        rng = np.random.default_rng(seed)
        renderer = Renderer(seed, 320, 200, CASTS[rng.integers(len(CASTS))])
        first, second = islice(poses(seed, 1, blinks_per_second=0), 1, 3)
        blink = [replace(first, closure=min(rng.uniform(0.6, 1.3), 1))] * (seed % 2)
        for pose in (first, replace(second, closure=max(rng.uniform(-0.6, 0.4), 0)), *blink):
            view = renderer.render(pose)
            if 0.3 < view.visible < 0.7:
                continue  # Either answer will do.
            for width, share in rng.permutation(READINGS)[:2]:
                yield _read(view, int(width), share, rng)


def _read(view: Rendering, width: int, share: float, rng: np.random.Generator) -> Example:
    config = Config(width=width, height=width * 5 // 8, pixel_bits=8)
    size = config.width, config.height
    image = cv2.resize(_spoiled(view, rng), size, interpolation=cv2.INTER_AREA)
    codes = image.clip(0, 255).astype(np.uint16)
    picture = coarsen(codes, rng.random(codes.shape) < share, Roi.whole(config), config)
    scale = width / view.image.shape[1] / 2 ** tile_shift(config)
    pupil = view.pupil.mapped((scale, scale), ((scale - 1) / 2,) * 2)
    return Example(picture, pupil if view.visible >= 0.7 else None)


def _spoiled(view: Rendering, rng: np.random.Generator) -> NDArray[np.float32]:
    """A real cornea mirrors the room, so a real pupil is less even than a rendered one."""
    image, pupil = view.image.astype(np.float32), view.pupil
    if rng.random() < 0.4:
        y, x = np.ogrid[: image.shape[0], : image.shape[1]]
        across, down = rng.normal((pupil.x, pupil.y), 0.5 * pupil.major)
        reach = rng.uniform(0.3, 1) * pupil.major
        haze = np.exp(-(((x - across) / reach) ** 2)) * np.exp(-(((y - down) / reach) ** 2))
        image += rng.uniform(0, 0.6) * (image[haze > 0.01 * haze.max()].min() + 10) * haze
    if rng.random() < 0.3:
        image = cv2.GaussianBlur(image, (0, 0), rng.uniform(0.01, 0.05) * pupil.major)
    return image
