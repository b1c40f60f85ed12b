"""Frames and settings that work every stage of the ISP, to its limits and within them."""

import numpy as np

from golden.config import BLACK_ROWS
from golden.modes.image import formats


def random_frame(rng, config):
    codes = 1 << config.pixel_bits
    spread = rng.choice([4, codes // 16, codes])
    frame = rng.integers(codes) + rng.integers(-spread, spread, (config.height, config.width))
    frame[:BLACK_ROWS] = rng.integers(
        rng.choice([codes // 8, codes // 8, codes]), size=config.width * 2
    ).reshape(2, -1)
    return frame.clip(0, codes - 1).astype(np.uint16)


def random_settings(rng, config):
    wild = rng.random() < 0.3
    settings = {name: int(rng.integers(1 << bits)) for name, bits, *_ in formats.settings(config)}
    for name, bits, usual, _ in formats.settings(config):
        if name.startswith(("gain", "matrix")) and not wild:
            settings[name] = int(usual + rng.integers(-128, 128)) % 2**bits
    return settings | {"denoise": settings["denoise"] >> int(rng.integers(9))}
