"""Trains the ROI network and the segmenter together, in the closed loop (the paper's III-C)."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from blisscam.learning.training import augment, roi_fit
from blisscam.learning.training.loop import optimise
from blisscam.learning.training.roi_data import SIGMA, moving_eye, wanted_box
from blisscam.learning.training.roi_network import RoiNetwork
from blisscam.learning.training.scenes import SENSOR, Scene, draw_scenes, random_subject
from blisscam.learning.training.segmenter import Segmenter
from blisscam.learning.training.segmenter_fit import BATCH, logits_of, segmentation_loss
from blisscam.tracking.ellipse import Ellipse
from blisscam.tracking.feedback import feedback_map
from blisscam.tracking.learned import detect
from blisscam.tracking.planes import to_planes
from blisscam.video.synthetic.renderer import Rendering
from golden.pixel_ctrl.events import eventify, pool
from golden.roi import Roi

CLIPS = 4
FRAMES = 4
GRID = (80, 80)
STEPS_PER_DRAW = 100
CLIPS_PER_DRAW = 60
ROI_WEIGHT = 0.3
EDGE_CELLS = 0.5
"""How far in from a side of the box a sample still pulls on that side."""


def gated(planes: Tensor, boxes: Tensor, rois: Sequence[Roi]) -> Tensor:
    """``planes`` unchanged, but with a gradient to ``boxes`` from the bins that hold a sample.

    The sensor's box has hard edges and so no gradient. On the way back it acts as a soft window.
    """
    corners = torch.tensor(rois) + torch.tensor([0, 0, 1, 1])
    windows = []
    for axis, bins in enumerate(planes.shape[:1:-1]):
        first, last = (corners[:, side, None] / SENSOR.cell_size for side in (axis, axis + 2))
        place = first + (last - first) * (torch.arange(bins) + 0.5) / bins
        low, high = place - boxes[:, axis, None], boxes[:, axis + 2, None] - place
        windows.append(torch.sigmoid(low / EDGE_CELLS) * torch.sigmoid(high / EDGE_CELLS))
    window = windows[0][:, None, None, :] * windows[1][:, None, :, None]
    return planes * (1 + (window - window.detach()) * planes[:, 1:])


def closed_loop_loss(
    roi_network: RoiNetwork,
    segmenter: Segmenter,
    clips: Sequence[list[Rendering]],
    rng: np.random.Generator,
) -> Tensor:
    """Run clips side by side. Each frame's feedback is what the tracker made of the one before."""
    places: list[Ellipse | None] = [None] * len(clips)
    total = torch.zeros(())
    for index in range(FRAMES):
        views = [clip[index] for clip in clips]
        maps = np.zeros((len(clips), 2, SENSOR.grid_height, SENSOR.grid_width), np.int8)
        for row, (clip, place) in enumerate(zip(clips, places, strict=True)):
            if place:
                events = eventify(clip[index - 1].image, clip[index].image, SIGMA)
                maps[row] = pool(events, SENSOR), feedback_map(place, SENSOR)
        guided = torch.tensor([place is not None for place in places])
        whole = torch.tensor([0.0, 0.0, SENSOR.grid_width, SENSOR.grid_height])
        boxes = torch.where(guided[:, None], roi_network(torch.from_numpy(maps)), whole)

        rois = [augment.on_sensor(box * SENSOR.cell_size) for box in boxes.detach().numpy()]
        pairs = list(zip(views, rois, strict=True))
        samples = [augment.sample(view.image >> 2, roi, rng) for view, roi in pairs]
        planes = torch.from_numpy(np.stack([to_planes(s, *GRID) for s in samples]))
        parts = torch.from_numpy(np.stack([augment.labels(v.parts, roi, GRID) for v, roi in pairs]))
        logits = logits_of(segmenter, gated(planes, boxes, rois))
        total = total + segmentation_loss(logits, parts)

        # The box is judged only where its feedback was the pupil, however roughly.
        judged = [
            row
            for row, (view, place) in enumerate(zip(views, places, strict=True))
            if place
            and view.visible > 0.3
            and clips[row][index - 1].pupil.radius_at(place.x, place.y) < 2
        ]
        if judged:
            wanted = torch.tensor(
                np.array([wanted_box(views[row].pupil, SENSOR) for row in judged])
            )
            share = len(judged) * FRAMES / roi_fit.BATCH
            total = total + ROI_WEIGHT * share * roi_fit.box_loss(boxes[judged], wanted)
        places = [
            detect(s, scores).feedback
            for s, scores in zip(samples, logits.detach().numpy(), strict=True)
        ]
    return total / FRAMES


def fit(
    folder: Path,
    roi_network: RoiNetwork,
    segmenter: Segmenter,
    examples: tuple[np.ndarray, np.ndarray],
    *,
    name: str,
    steps: int,
    seed: int,
    own: Sequence[tuple[Path, Path]] = (),
) -> None:
    """Runs the joint stage, with the NPU's rounding.

    Each step also has a batch of each network's separate training data. With only a few clips in a
    step, the networks would otherwise forget what they had learned.
    """
    count = min(CLIPS_PER_DRAW, CLIPS * steps)
    segmenter.eval()  # Freezes batch normalisation, for which four clips are too few.

    @lru_cache(maxsize=1)
    def draw(index: int) -> tuple[list[list[Rendering]], list[Scene]]:
        rng = np.random.default_rng([7, seed, index])
        clips = [moving_eye(random_subject(rng), SENSOR, FRAMES) for _ in range(count)]
        return clips, draw_scenes(rng, count, own)

    def loss_at(step: int, rng: np.random.Generator) -> Tensor:
        clips, scenes = draw(step // STEPS_PER_DRAW)
        chosen = [clips[index] for index in rng.choice(count, CLIPS, replace=False)]
        planes, parts = map(torch.from_numpy, augment.batch(scenes, BATCH, rng))
        return (
            closed_loop_loss(roi_network, segmenter, chosen, rng)
            + segmentation_loss(logits_of(segmenter, planes), parts)
            + ROI_WEIGHT * roi_fit.batch_loss(roi_network, examples, rng, quantised=True)
        )

    both, checkpoint = nn.ModuleList([roi_network, segmenter]), folder / f"{name}-joint.pt"
    optimise(both, loss_at, steps=steps, rate=1e-4, seed=seed, checkpoint=checkpoint)
