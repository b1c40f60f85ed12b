"""Automatic exposure and white balance, from the ISP's statistics."""

from collections.abc import Mapping

import numpy as np

from golden.config import Config
from golden.modes.image.formats import GAIN_BITS, picture_size

TARGET = 0.2
"""The picture's mean, as a share of full scale."""

MOST_LINES, MOST_GAIN = 512, 16.0


class AutoControl:
    """The sensor is linear, so each frame's statistics give the whole correction at once. Only a
    clipped or a black frame understates it, and the next frame makes that up."""

    def __init__(self, config: Config, lines: int | None = None) -> None:
        self._fixed, self._codes = lines is not None, 1 << config.pixel_bits
        self._pixels = int(np.prod(picture_size(config)))
        self.lines, self.gain, self.mean = lines or 128, 1.0, 0.0
        self.balance = np.ones(3)

    @property
    def registers(self) -> dict[str, int]:
        gains = np.rint(self.balance * 2**GAIN_BITS).clip(0, 4095)
        return {f"gain_{name}": int(gain) for name, gain in zip("rgb", gains, strict=True)}

    def update(self, statistics: Mapping[str, int]) -> None:
        rgb = np.array([statistics[name] for name in ("red", "green", "blue")]) / self._pixels
        self.mean = float(rgb.mean()) / self._codes
        if not rgb.any():  # The statistics are bypassed: even a dark frame has some noise.
            return
        if not self._fixed:
            wanted = self.lines * self.gain * min(TARGET / self.mean, 16)
            self.lines = int(np.clip(wanted, 1, MOST_LINES))
            self.gain = float(np.clip(wanted / self.lines, 1, MOST_GAIN))
        if rgb.min() > 4 and statistics["clipped"] < self._pixels / 4:
            # The world is taken to be grey. No gain is below 1, so what is clipped stays white.
            self.balance = rgb.max() / rgb * self._codes / (self._codes - statistics["black"])
