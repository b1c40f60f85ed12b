"""The README's picture: one frame of the synthetic eye at each stage of the closed loop."""

from itertools import pairwise
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from benchmarks.clips import model_loop
from blisscam.loop import Settings
from blisscam.video.sources import open_clip
from golden.config import Config
from golden.pixel_ctrl.events import eventify


def draw(path: Path) -> None:
    """Of the frames that were tracked, it takes the one in which most moves."""
    config = Config(pixel_bits=8)
    loop = model_loop(config, Settings())
    steps = [loop.step(frame.image) for frame in open_clip("demo", frames=60).frames]
    tracked = (pair for pair in pairwise(steps) if all(s.detection.pupil for s in pair))
    before, step = max(tracked, key=lambda pair: pair[1].packet.events)
    (values, mask), roi, pupil = step.packet.image(), step.packet.roi, step.detection.pupil
    assert pupil

    figure = Figure((12, 2.6), layout="constrained")
    scene, events, samples, host = axes = figure.subplots(1, 4, width_ratios=(1.6, 1.6, 1.6, 1.07))
    grey = {"cmap": "gray", "vmin": 0, "vmax": 255}
    scene.imshow(step.image, **grey)
    events.imshow(255 * eventify(before.image, step.image, step.sigma), **grey)
    for panel in (samples, host):
        panel.set_facecolor("#8ec5fc")
        panel.imshow(np.ma.masked_array(values, ~mask), interpolation="nearest", **grey)
    for panel in (events, samples):
        panel.add_patch(
            Rectangle(roi[:2], roi.width, roi.height, fill=False, color="#fb8500", linewidth=1.5)
        )
    host.fill(*pupil.points(90).T, fill=False, color="#e63946", linewidth=2)
    host.plot(pupil.x, pupil.y, "+", color="#e63946")
    host.set(xlim=(roi.x0, roi.x1), ylim=(roi.y1, roi.y0))
    titles = (
        f"1. A {config.width}×{config.height} sensor\nsees an eye",
        "2. It marks the pixels that changed,\nand predicts the pupil's region",
        f"3. It sends random pixels from there:\n{mask.mean():.1%} of this frame",
        "4. The host finds\nthe pupil in them",
    )
    for panel, title in zip(axes, titles, strict=True):
        panel.set(xticks=[], yticks=[], title=title, anchor="N")
    figure.savefig(path, dpi=110, metadata={"Software": None})
