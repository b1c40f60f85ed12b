"""Fits the ROI network to rendered examples."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from tqdm import tqdm

from blisscam.files import replacing
from blisscam.learning.training.loop import optimise
from blisscam.learning.training.roi_data import subject_examples
from blisscam.learning.training.roi_network import RoiNetwork
from blisscam.video.synthetic import TRAINING_SEEDS
from golden.config import Config

BATCH = 128
MISS_COST = 25.0
"""A side that cuts into the wanted box costs this many times more than one as far outside it."""


def box_loss(predicted: Tensor, wanted: Tensor) -> Tensor:
    """A quantile loss, so that the box grows where the network is unsure and only there."""
    outside = (predicted - wanted) * torch.tensor([-1, -1, 1, 1])
    return torch.maximum(outside, -MISS_COST * outside).mean()


def examples(folder: Path, subjects: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Render the examples, or read them from an earlier run."""
    cache = folder / f"roi-examples-{seed}-{subjects}.npz"
    if not cache.exists():
        seeds = np.random.default_rng(seed).choice(len(TRAINING_SEEDS), subjects, replace=False)
        made = [subject_examples(TRAINING_SEEDS[s]) for s in tqdm(seeds, "render", mininterval=2)]
        maps, boxes = (np.concatenate(part) for part in zip(*made, strict=True))
        with replacing(cache) as draft:
            np.savez_compressed(draft, maps=maps, boxes=boxes)
    with np.load(cache) as stored:
        return stored["maps"], stored["boxes"]


def _augmented(
    maps: np.ndarray, boxes: np.ndarray, rng: np.random.Generator
) -> tuple[Tensor, Tensor]:
    """The batch mirrored and shifted by whole cells, with its events scaled a little."""
    maps, boxes = maps.astype(np.float32), boxes.copy()
    for axis, sides in ((3, np.s_[:, 0::2]), (2, np.s_[:, 1::2])):
        size, shift = maps.shape[axis], int(rng.integers(-2, 3))
        if rng.random() < 0.5:
            maps, boxes[sides] = np.flip(maps, axis), size - boxes[sides][:, ::-1]
        maps = np.roll(maps, shift, axis)
        np.moveaxis(maps, axis, 0)[np.s_[:shift] if shift >= 0 else np.s_[shift:]] = 0
        boxes[sides] = np.clip(boxes[sides] + shift, 0, size)
    gain = np.exp(rng.normal(0, 0.15, (len(maps), 1, 1)))
    maps[:, 0] = np.minimum(np.rint(maps[:, 0] * gain), 127)
    return torch.from_numpy(maps), torch.from_numpy(boxes)


def batch_loss(
    network: RoiNetwork,
    made: tuple[np.ndarray, np.ndarray],
    rng: np.random.Generator,
    quantised: bool,
) -> Tensor:
    maps, boxes = made
    chosen = rng.integers(len(maps), size=BATCH)
    inputs, wanted = _augmented(maps[chosen], boxes[chosen], rng)
    return box_loss(network(inputs, quantised), wanted)


def fit(folder: Path, made: tuple[np.ndarray, np.ndarray], *, steps: int, seed: int) -> RoiNetwork:
    """Train in floating point, then for the last fifth with the NPU's rounding."""
    torch.manual_seed(seed)
    network = RoiNetwork(Config())

    def loss_at(step: int, rng: np.random.Generator) -> Tensor:
        return batch_loss(network, made, rng, quantised=step >= 0.8 * steps)

    optimise(network, loss_at, steps=steps, rate=3e-3, seed=seed, checkpoint=folder / "roi.pt")
    return network
