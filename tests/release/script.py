"""A fixed run of commands that takes the sensor down each of its paths."""

from pathlib import Path

import numpy as np

from blisscam.driver import Driver
from golden.config import Config
from golden.systolic.program import Program

CONFIG = Config(width=160, height=100)
PROGRAM = Path(__file__).parent.parent / "stored" / "roi-1f733f6.npu"
STEPS = [
    {"seed": 7},
    {},
    {"reuse": 2, "budget": 300},
    {},
    {"fixed_theta": 1, "theta": 4},
    {"fixed_roi": 1, "roi_x0": 30, "roi_y0": 20, "roi_x1": 70, "roi_y1": 50},
    {"imaging": 1},
]


def play(engine):
    """The bytes of every frame packet. The pictures are made with integers alone."""
    driver, stream, (y, x) = Driver(engine), b"", np.indices((100, 160))
    driver.load(Program.load(PROGRAM))
    for index, settings in enumerate(STEPS):
        if index == 2:
            driver.calibrate()
        driver.write(**settings)
        disc = (x - 60 - 6 * index) ** 2 + (y - 45) ** 2 < 200
        stream += driver.capture(np.where(disc, 60, 600 + (7 * x + 13 * y) % 97).astype("u2"))[1]
        driver.feed_back(127 * disc[2::4, 2::4].astype(np.int8))
    return stream
