"""Poor pictures: rendered ones of unseen subjects, and spoiled copies of real clips.

python -m benchmarks.poor FOLDER, where FOLDER is as `benchmarks.clips` describes it.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import cv2
import numpy as np

from benchmarks.clips import Clip, clips, model_loop
from blisscam.learning.studies.reference import HIT_PIXELS, HIT_SHARE
from blisscam.loop import Settings
from blisscam.report.terminal import format_table
from blisscam.tracking.base import Detection
from blisscam.video.fit import Fit
from blisscam.video.synthetic.motion import Pose, poses
from blisscam.video.synthetic.poor import POOR
from blisscam.video.synthetic.renderer import Renderer, Rendering
from golden.config import Config

SEEDS, FRAMES, FPS = range(600, 620), 24, 30
SIZES = {"oblique": (128, 128)}
SMALL_PUPIL = 12
SURE = 0.9
SIZE_FACTOR = 1.5
"""What is so many times larger or smaller than the pupil is not it, however well it is centred."""

SPOILED: dict[str, Callable[[np.ndarray, float], np.ndarray]] = {
    "as it is": lambda image, _: image,
    "washed out": lambda image, _: image // 4 + 180,
    "blurred": lambda image, diameter: cv2.GaussianBlur(image, (0, 0), diameter / 10),
    "shrunk": lambda image, diameter: cv2.resize(
        image, None, None, SMALL_PUPIL / diameter, SMALL_PUPIL / diameter, cv2.INTER_AREA
    ),
}
"""From a picture, and the median diameter of its clip's pupil."""


@dataclass
class Tally:
    """Counts of frames. An eye is open where half of its pupil or more shows."""

    open: int = 0
    hits: int = 0
    wrong: int = 0
    """Open eyes with a pupil that is no hit."""
    shut: int = 0
    shut_with_pupil: int = 0
    sure: int = 0
    sure_and_wrong: int = 0
    """Of all frames with a confidence above ``SURE``, however far the eye is open."""

    def add(self, found: Detection, truth: tuple[float, float, float], visible: float = 1) -> None:
        """``truth`` is the pupil's x, y and diameter."""
        pupil, diameter = found.pupil, truth[2]
        hit = bool(
            pupil
            and visible
            and math.dist((pupil.x, pupil.y), truth[:2]) <= max(HIT_SHARE * diameter, HIT_PIXELS)
            and 1 / SIZE_FACTOR < pupil.major / diameter < SIZE_FACTOR
        )
        if visible >= 0.5:
            self.open += 1
            self.hits += hit
            self.wrong += bool(pupil) and not hit
        if found.confidence > SURE:
            self.sure += 1
            self.sure_and_wrong += not hit

    def cells(self) -> list[str]:
        shut = f"{self.shut_with_pupil} of {self.shut}" if self.shut else ""
        shares = (f"{count / self.open:.1%}" for count in (self.hits, self.wrong))
        return [*shares, shut, f"{self.sure_and_wrong} of {self.sure}"]


def track(images: Iterable[np.ndarray]) -> Iterator[Detection]:
    """Each picture's pupil, in its own pixels."""
    loop, fit = model_loop(Config(), Settings()), None
    for image in images:
        fit = fit or Fit.plan(image, loop.driver.config)
        loop.picture = fit.picture
        found = loop.step(fit.to_sensor(image)).detection
        yield Detection(found.pupil and fit.to_input(found.pupil), found.confidence)


def views_of(kind: str, seed: int) -> list[Rendering]:
    """The eye is shut at first, with no track to go by. It looks about, blinks, and shuts again."""
    renderer = Renderer(seed, *SIZES.get(kind, (480, 300)), POOR[kind])
    shut = [Pose(0, up, closure=1) for up in (-10, 0, 10)]
    motion = islice(poses(seed, FPS, blinks_per_second=1), FRAMES)
    return [renderer.render(pose) for pose in (*shut, *motion, *shut)]


def rendered(kind: str, seeds: Iterable[int] = SEEDS) -> Tally:
    tally = Tally()
    for views in (views_of(kind, seed) for seed in seeds):
        for view, found in zip(views, track(view.image for view in views), strict=True):
            tally.add(found, (view.pupil.x, view.pupil.y, view.pupil.major), view.visible)
            if view.pose.closure == 1:
                tally.shut += 1
                tally.shut_with_pupil += found.pupil is not None
    return tally


def spoiled(clip: Clip, kind: str) -> Tally:
    """Over the frames that the clip's reference lists."""
    diameter = float(np.median([known[2] for known in clip.reference.values()]))
    scale, tally = SMALL_PUPIL / diameter if kind == "shrunk" else 1, Tally()
    for frame, found in enumerate(track(SPOILED[kind](image, diameter) for image in clip.images())):
        if known := clip.reference.get(frame):
            x, y, size = known
            tally.add(found, ((x + 0.5) * scale - 0.5, (y + 0.5) * scale - 0.5, size * scale))
    return tally


def main() -> None:
    rows = [[f"Rendered, {kind}", *rendered(kind).cells()] for kind in POOR]
    for clip in (clip for clip in clips() if clip.reference):
        rows += [[f"{clip.name}, {kind}", *spoiled(clip, kind).cells()] for kind in SPOILED]
    heads = "", "Hit rate", "Wrong", "Shut eyes with a pupil", f"Wrong above {SURE}"
    print(format_table(heads, rows))


if __name__ == "__main__":
    main()
