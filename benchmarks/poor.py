"""Hits on poor pictures: rendered ones of unseen subjects, and spoiled copies of real clips.

python -m benchmarks.poor FOLDER, where FOLDER is as `benchmarks.clips` describes it.
"""

from collections.abc import Callable, Iterable
from itertools import islice

import cv2
import numpy as np

from benchmarks.clips import Clip, clips, model_loop
from blisscam.learning.studies.reference import Places, Reference, Score, score
from blisscam.loop import Settings
from blisscam.report.terminal import format_table
from blisscam.video.fit import Fit
from blisscam.video.synthetic.motion import poses
from blisscam.video.synthetic.poor import POOR
from blisscam.video.synthetic.renderer import Renderer
from golden.config import Config

SEEDS, FRAMES, FPS = range(600, 620), 40, 30
SIZES = {"oblique": (128, 128)}
SMALL_PUPIL = 12

SPOILED: dict[str, Callable[[np.ndarray, float], np.ndarray]] = {
    "washed out": lambda image, _: image // 4 + 180,
    "blurred": lambda image, diameter: cv2.GaussianBlur(image, (0, 0), diameter / 10),
    "shrunk": lambda image, diameter: cv2.resize(
        image, None, None, SMALL_PUPIL / diameter, SMALL_PUPIL / diameter, cv2.INTER_AREA
    ),
}
"""From a picture, and the median diameter of its clip's pupil."""


def track(images: Iterable[np.ndarray]) -> Places:
    loop, fit = model_loop(Config(), Settings()), None
    places: Places = {}
    for index, image in enumerate(images):
        fit = fit or Fit.plan(image, loop.driver.config)
        loop.picture = fit.picture
        pupil = (found := loop.step(fit.to_sensor(image)).detection.pupil) and fit.to_input(found)
        places[index] = (pupil.x, pupil.y) if pupil else None
    return places


def rendered(kind: str) -> tuple[Score, list[bool]]:
    """The score where half of the pupil or more shows, and whether each shut eye got a pupil."""
    places: Places = {}
    reference: Reference = {}
    shut = []
    for seed in SEEDS:
        renderer = Renderer(seed, *SIZES.get(kind, (480, 300)), POOR[kind])
        motion = islice(poses(seed, FPS, blinks_per_second=1), FRAMES)
        views = [renderer.render(pose) for pose in motion]
        for view, place in zip(views, track(v.image for v in views).values(), strict=True):
            if view.visible >= 0.5:
                reference[len(places)] = view.pupil.x, view.pupil.y, view.pupil.major
            shut += [place is not None] if view.pose.closure == 1 else []
            places[len(places)] = place
    return score(places, reference), shut


def spoiled(clip: Clip, kind: str) -> Score:
    diameter = float(np.median([known[2] for known in clip.reference.values()]))
    scale = SMALL_PUPIL / diameter if kind == "shrunk" else 1
    reference = {
        frame: ((x + 0.5) * scale - 0.5, (y + 0.5) * scale - 0.5, size * scale)
        for frame, (x, y, size) in clip.reference.items()
    }
    images = (SPOILED[kind](image, diameter) for image in clip.images())
    return score(track(images), reference)


def main() -> None:
    rows = []
    for kind in POOR:
        found, shut = rendered(kind)
        rows.append([f"Rendered, {kind}", f"{found.hit_rate:.1%}", f"{sum(shut)} of {len(shut)}"])
    for clip in (clip for clip in clips() if clip.reference):
        rows += [[f"{clip.name}, {k}", f"{spoiled(clip, k).hit_rate:.1%}", ""] for k in SPOILED]
    print(format_table(("", "Hit rate", "Shut eyes with a pupil"), rows))


if __name__ == "__main__":
    main()
