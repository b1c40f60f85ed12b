"""Fits a segmenter on its own.

Each example has a random ROI, budget, tone curve and noise. Some show a shut eye or no eye. Some
ROIs lie on a decoy, which is the spot that looks most like a pupil.
"""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from blisscam.learning.training import augment
from blisscam.learning.training.loop import optimise
from blisscam.learning.training.resume import take_weights
from blisscam.learning.training.scenes import Scene, draw_scenes
from blisscam.learning.training.segmenter import SIZES, Segmenter
from blisscam.tracking.base import Part

BATCH = 16
STEPS_PER_DRAW = 400
"""Rendering costs more than a training step, so each draw of scenes serves this many steps."""

SUBJECTS_PER_DRAW = 120


def logits_of(segmenter: Segmenter, planes: Tensor) -> Tensor:
    """The forward pass, in bfloat16 where the processor has it."""
    with torch.autocast("cpu", torch.bfloat16, enabled=torch.cpu._is_avx512_bf16_supported()):
        return segmenter(planes.contiguous(memory_format=torch.channels_last)).float()


def segmentation_loss(logits: Tensor, parts: Tensor) -> Tensor:
    """Cross-entropy, and a Dice term on the pupil, without which a small one would not count."""
    log_chances = functional.log_softmax(logits.contiguous(), dim=1)
    found, pupil = log_chances[:, Part.PUPIL].exp(), parts == Part.PUPIL
    dice = (2 * (found * pupil).sum((1, 2)) + 3) / (found.sum((1, 2)) + pupil.sum((1, 2)) + 3)
    return functional.nll_loss(log_chances, parts.long()) + 0.5 * (1 - dice.mean())


def fit(
    folder: Path,
    *,
    size: str,
    steps: int,
    seed: int,
    own: Sequence[tuple[Path, Path]] = (),
    start: Path | None = None,
) -> Segmenter:
    torch.manual_seed(seed)
    segmenter = Segmenter(SIZES[size]).to(memory_format=torch.channels_last)
    subjects = min(SUBJECTS_PER_DRAW, steps)

    @lru_cache(maxsize=2)
    def draw(index: int) -> list[Scene]:
        return draw_scenes(np.random.default_rng([5, seed, index]), subjects, own)

    def loss_at(step: int, rng: np.random.Generator) -> Tensor:
        # Whole frames and tight ROIs come in different batches, with different statistics. So the
        # second half learns with batch normalisation frozen, as it will be in use.
        segmenter.train(step < steps / 2)
        index = step // STEPS_PER_DRAW
        planes, parts = augment.batch(draw(max(index - 1, 0)) + draw(index), BATCH, rng)
        logits = logits_of(segmenter, torch.from_numpy(planes))
        return segmentation_loss(logits, torch.from_numpy(parts))

    if start:
        planes, _ = augment.batch(draw(0), 8 * BATCH, np.random.default_rng(seed))
        take_weights(segmenter, start, torch.from_numpy(planes))
    checkpoint, rate = folder / f"{size}.pt", 2e-3 if start else 4e-3
    optimise(segmenter, loss_at, steps=steps, rate=rate, seed=seed, checkpoint=checkpoint)
    return segmenter
