"""Which pixels are converted, and how θ is chosen and calibrated."""

from collections.abc import Sequence

import numpy as np

from golden.config import Config
from golden.pixel_ctrl.power_up import PowerUp
from golden.registers import THETAS
from golden.rle import Codes, Mask
from golden.roi import Roi


def is_sampled(power_up: Codes, theta: int) -> Mask:
    """A pixel is converted when more than θ of its power-up bits are 1."""
    return np.bitwise_count(power_up) > theta


def choose_theta(rates: Sequence[int], area: int, budget: int, config: Config) -> int:
    """The lowest θ whose expected samples in ``area`` pixels fit the budget; else the highest."""
    fitting = (t for t, rate in enumerate(rates) if rate * area <= budget * config.pixels)
    return next(fitting, THETAS - 1)


def calibrate(power_up: PowerUp, seed: int, frame: int, config: Config) -> list[int]:
    """The rate table as observed: for each θ, the samples that the whole array gives."""
    words = power_up(seed, frame, Roi.whole(config))
    return [int(is_sampled(words, theta).sum()) for theta in range(THETAS)]
