"""A fixed run of commands that takes the sensor down each of its paths."""

from pathlib import Path

import numpy as np

from blisscam.driver import Driver
from golden.config import Config
from golden.systolic.program import Program

STORED = Path(__file__).parent.parent / "stored"
STEPS = [
    {"seed": 7},
    {},
    {"reuse": 2, "budget": 300},
    {},
    {"fixed_theta": 1, "theta": 4},
    {"fixed_roi": 1, "roi_x0": 30, "roi_y0": 20, "roi_x1": 70, "roi_y1": 50},
    {"imaging": 1},
]
DELTA_STEPS = [{"imaging": 0, "differences": 3}, {"fixed_roi": 0, "mode": 1}, {"standalone": 1}]
SCRIPTS = {
    "1f733f6": (Config(width=160, height=100), STEPS),
    "d73e66e": (Config(width=160, height=100, delta=True, centroid=True), STEPS + DELTA_STEPS),
}
"""Each release's build and settings. It runs the network that it shipped."""


def play(engine, release):
    """The bytes of every frame packet. The pictures are made with integers alone."""
    driver, stream, (y, x) = Driver(engine), b"", np.indices((100, 160))
    driver.load(Program.load(STORED / f"roi-{release}.npu"))
    for index, settings in enumerate(SCRIPTS[release][1]):
        if index == 2:
            driver.calibrate()
        driver.write(**settings)
        disc = (x - 60 - 6 * index) ** 2 + (y - 45) ** 2 < 200
        stream += driver.capture(np.where(disc, 60, 600 + (7 * x + 13 * y) % 97).astype("u2"))[1]
        driver.feed_back(127 * disc[2::4, 2::4].astype(np.int8))
    return stream
