"""Does the ROI network earn its place? On unseen synthetic saccades, in the closed loop.

The rival is the box of the pupil that the tracker found in the frame before, grown until its
mean area is the network's: by one margin in pixels, or by one factor.
"""

from collections.abc import Callable
from itertools import islice

import numpy as np

from benchmarks.clips import model_loop
from blisscam.loop import Settings
from blisscam.report.terminal import format_table
from blisscam.video.synthetic.motion import poses
from blisscam.video.synthetic.renderer import Renderer, Rendering
from golden.config import Config

CONFIG = Config(delta=True, stride=True)
SUBJECTS, FRAMES = range(40), 30
OUTWARD = np.array([-1, -1, 1, 1])


def rendered(seed: int, fps: float) -> list[tuple[bool, Rendering]]:
    """One subject's frames, each with whether the eye is in a saccade."""
    renderer = Renderer(seed)
    motion = poses(seed, fps, fixation_seconds=4 / fps, blinks_per_second=0)
    return [(pose.saccade, renderer.render(pose)) for pose in islice(motion, FRAMES)]


def saccade_frames(views: list[tuple[bool, Rendering]], settings: Settings) -> list[np.ndarray]:
    """For each frame that a saccade reaches into: the ROI, the box before, and the true box."""
    loop = model_loop(CONFIG, settings)
    boxes, before, was_moving = [], None, False
    for moving, view in views:
        step = loop.step(view.image)
        if before and (moving or was_moving) and view.visible > 0.5:
            boxes.append(
                np.array([step.packet.roi + OUTWARD / 2, before.bounds, view.pupil.bounds])
            )
        before, was_moving = step.detection.pupil, moving
    return boxes


def on_sensor(boxes: np.ndarray) -> np.ndarray:
    return np.clip(boxes, -0.5, np.array([CONFIG.width, CONFIG.height] * 2) - 0.5)


def mean_area(boxes: np.ndarray) -> float:
    boxes = on_sensor(boxes)
    return float((boxes[:, 2:] - boxes[:, :2]).prod(axis=1).mean())


def share_held(boxes: np.ndarray, truth: np.ndarray) -> float:
    """Of the frames, those in which the box holds all of the pupil that is on the sensor."""
    return float(((boxes - on_sensor(truth)) * OUTWARD >= 0).all(axis=1).mean())


def grown_to(area: float, grow: Callable[[float], np.ndarray]) -> np.ndarray:
    return grow(next(a for a in np.arange(0, 400, 0.05) if mean_area(grow(a)) >= area))


def compare(fps: float) -> list[object]:
    frames = [
        boxes for seed in SUBJECTS for boxes in saccade_frames(rendered(seed, fps), Settings())
    ]
    network, before, truth = np.swapaxes(frames, 0, 1)
    sides, area = np.tile(before[:, 2:] - before[:, :2], 2), mean_area(network)
    rivals = (
        grown_to(area, lambda amount: before + amount * OUTWARD),
        grown_to(area, lambda amount: before + amount / 100 * sides * OUTWARD),
    )
    holds = [share_held(box, truth) for box in (network, *rivals)]
    return [f"{fps:g}", len(frames), round(area), *(f"{100 * share:.1f} %" for share in holds)]


def main() -> None:
    header = ("Frames/s", "Frames", "Mean area", "Network", "Box + margin", "Box × factor")
    print(format_table(header, [compare(fps) for fps in (120, 60, 30)]))


if __name__ == "__main__":
    main()
