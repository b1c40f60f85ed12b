"""The README's picture: the synthetic eye at each stage of the closed loop."""

from io import BytesIO
from itertools import pairwise
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from PIL import Image

from benchmarks.clips import model_loop
from blisscam.loop import Settings, Step
from blisscam.video.sources import open_clip
from golden.config import Config
from golden.pixel_ctrl.events import eventify


def draw(path: Path) -> None:
    """An animated GIF of every third frame."""
    config = Config(pixel_bits=8)
    loop = model_loop(config, Settings())
    steps = [loop.step(frame.image) for frame in open_clip("demo", frames=120).frames]
    first, *others = (_picture(config, *pair) for pair in list(pairwise(steps))[1::3])
    colours = first.quantize(48, Image.Quantize.FASTOCTREE)
    first, *others = (
        p.quantize(palette=colours, dither=Image.Dither.NONE) for p in (first, *others)
    )
    first.save(path, save_all=True, append_images=others, duration=120, loop=0)


def _picture(config: Config, before: Step, step: Step) -> Image.Image:
    (values, mask), roi, pupil = step.packet.image(), step.packet.roi, step.detection.pupil
    figure = Figure((12, 2.5))
    figure.subplots_adjust(0.005, 0.02, 0.995, 0.82, wspace=0.04)
    scene, events, samples, host = axes = figure.subplots(1, 4, width_ratios=(1.6, 1.6, 1.6, 1))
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
    if pupil:
        host.fill(*pupil.points(90).T, fill=False, color="#e63946", linewidth=2)
        host.plot(pupil.x, pupil.y, "+", color="#e63946")
    x, y, reach = (roi.x0 + roi.x1) / 2, (roi.y0 + roi.y1) / 2, max(roi.width, roi.height) / 2
    host.set(xlim=(x - reach, x + reach), ylim=(y + reach, y - reach))
    titles = (
        f"1. A {config.width}×{config.height} sensor\nsees an eye",
        "2. It marks the pixels that changed,\nand predicts the pupil's region",
        f"3. It sends random pixels from there:\n{mask.mean():.1%} of this frame",
        "4. The host finds\nthe pupil in them",
    )
    for panel, title in zip(axes, titles, strict=True):
        panel.set(xticks=[], yticks=[], title=title, anchor="N")
    figure.savefig(drawn := BytesIO(), dpi=76)
    return Image.open(drawn).convert("RGB")
