"""The centroid standing alone, on real clips and on rendered subjects that it has not seen.

python -m benchmarks.centroid FOLDER, where FOLDER is as `benchmarks.clips` describes it.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from benchmarks.clips import Clip, clips
from blisscam.driver import Driver
from blisscam.engines.base import GoldenEngine
from blisscam.loop import corners
from blisscam.modes.centroid.standalone import stand_alone
from blisscam.report.terminal import format_table
from blisscam.tracking.ellipse import Ellipse
from blisscam.video.fit import Fit
from blisscam.video.synthetic.motion import poses
from blisscam.video.synthetic.renderer import Renderer
from golden.config import Config

SIZES = ((160, 100), (640, 400))
SEEDS, FRAMES, FPS = range(3000, 3100), 20, 30
NEAR, FAR = 0.10, 0.25
"""As shares of the pupil's diameter."""
OPEN, SHUT = 0.95, 0.05
"""As shares of the pupil that the lids leave to be seen."""

STROKES = {
    "binocular": ("89.0%, 0.8%", "85.7%, 3.0%"),
    "blinks": ("11.4%, 85.1%", "97.4%, 0.9%"),
    "close_up": ("77.3%, 5.9%", "98.0%, 0.8%"),
    "wide_gaze": ("52.2%, 1.0%", "98.4%, 0.2%"),
    "rendered": ("37.3%, 22.7%", "48.9%, 20.1%"),
}
"""Quoted: what this benchmark gave for the earlier search by strokes, at the default budget."""

Shown = tuple[np.ndarray, tuple[float, float, float] | None, float]
"""A picture; its pupil's x, y and diameter, if they are known; and the share of it that shows."""


@dataclass
class Tally:
    errors: list[float] = field(default_factory=list)
    """For each open eye, as a share of the diameter; NaN where nothing was found."""
    rival: list[float] = field(default_factory=list)
    shut: list[bool] = field(default_factory=list)
    """For each shut eye, whether a pupil was found."""


def shares(errors: list[float]) -> tuple[float, float]:
    """Of the frames that are near, and of those that are found and far."""
    return float(np.mean(np.less_equal(errors, NEAR))), float(np.mean(np.greater(errors, FAR)))


def ungated(image: np.ndarray) -> np.ndarray:
    """The rival: for each threshold, the x and y of the centroid of all pixels up to it."""
    y, x = np.ogrid[: image.shape[0], : image.shape[1]]
    total = np.zeros((3, 256))
    for row, place in ((0, x), (1, y)):
        counts = np.bincount((256 * place + image).ravel(), minlength=256 * place.size)
        counts = counts.reshape(-1, 256)
        total[row], total[2] = place.ravel() @ counts, counts.sum(axis=0)
    total = total.cumsum(axis=1)
    return total[:2] / np.where(total[2], total[2], np.nan)


def follow(shown: list[Shown], size: tuple[int, int], tally: Tally) -> None:
    """One clip from power-up. The rival gets the fixed threshold that gives it the most hits."""
    driver = Driver(GoldenEngine(Config(width=size[0], height=size[1], centroid=True)))
    fit, rival = Fit.plan(shown[0][0], driver.config), []
    stand_alone(driver)
    driver.write(**corners("window", fit.picture))
    scale = fit.picture.width / fit.crop.width
    for image, pupil, visible in shown:
        place = driver.capture(image := fit.to_sensor(image))[0].position
        if visible < SHUT:
            tally.shut.append(bool(place))
        elif pupil and visible > OPEN:
            x, y = place or (math.nan, math.nan)
            found = fit.to_input(Ellipse(x, y, 1, 1, 0))
            tally.errors.append(math.dist((found.x, found.y), pupil[:2]) / pupil[2])
            x, y = (ungated(image[fit.picture.slices]) + 0.5) / scale - 0.5
            rival.append(np.hypot(x - pupil[0], y - pupil[1]) / pupil[2])
    if rival:
        tally.rival += np.array(rival)[:, np.less_equal(rival, NEAR).sum(axis=0).argmax()].tolist()


def score(sittings: Iterable[list[Shown]]) -> list[Tally]:
    """For each of ``SIZES``."""
    tallies = [Tally() for _ in SIZES]
    for shown in sittings:
        for size, tally in zip(SIZES, tallies, strict=True):
            follow(shown, size, tally)
    return tallies


def real(clip: Clip) -> Iterator[list[Shown]]:
    yield [(image, clip.reference.get(n), 1) for n, image in enumerate(clip.images())]


def rendered() -> Iterator[list[Shown]]:
    for seed in SEEDS:
        views = map(Renderer(seed).render, islice(poses(seed, FPS, blinks_per_second=0.8), FRAMES))
        yield [(v.image, (v.pupil.x, v.pupil.y, v.pupil.major), v.visible) for v in views]


def main() -> None:
    named = {clip.name: real(clip) for clip in clips() if clip.reference} | {"rendered": rendered()}
    rows = []
    for name, sittings in named.items():
        earlier = STROKES.get(name, [""] * len(SIZES))
        for (width, height), tally, before in zip(SIZES, score(sittings), earlier, strict=True):
            ours, rival = ("{:.1%}, {:.1%}".format(*shares(e)) for e in (tally.errors, tally.rival))
            shut = f"{sum(tally.shut)} of {len(tally.shut)}" if tally.shut else ""
            median = f"{np.nanmedian(tally.errors):.1%}"
            rows.append((name, f"{width}x{height}", ours, median, shut, before, rival))
    print(f"Each pair: frames within {NEAR:.0%} of the diameter, and found but over {FAR:.0%} off")
    heads = (
        "",
        "Sensor",
        "Standalone",
        "Median error",
        "Shut eyes found",
        "Strokes, quoted",
        "Ungated",
    )
    print(format_table(heads, rows))


if __name__ == "__main__":
    main()
