"""Frames and settings that work every stage of the ISP, to its limits and within them."""

from itertools import product

import numpy as np

from golden.config import BLACK_ROWS
from golden.modes.image import formats
from golden.modes.image.formats import Stage
from tb.sequences import patterns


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


def _matrix(rows):
    weights = zip(product("rgb", repeat=2), np.ravel(rows).tolist(), strict=True)
    return {f"matrix_{out}{source}": weight % 4096 for (out, source), weight in weights}


def _gains(*gains):
    return dict(zip(("gain_r", "gain_g", "gain_b"), gains, strict=True))


def limits(rng, config):
    """Stages, with a frame and settings that take them to a limit, and one code either side."""
    bits, shape = config.pixel_bits, (config.height, config.width)
    top, near = (1 << bits) - 1, np.array([-1, 0, 1])

    def frame(codes):
        return rng.choice(codes, shape).clip(0, top)

    def any_size():
        """Large gains clip all but the smallest codes."""
        return frame(top + 1) >> rng.choice([0, 0, 1, 2, 3, 4, 5], shape)

    for level, gain in zip(patterns(rng, bits), patterns(rng, 12), strict=True):
        yield Stage.BLACK, frame(level + near), {}
        yield Stage.SHADING, any_size(), {"shading": gain >> 2}
        steps = np.array([0, 0, 1, level, level, level + 1])
        yield Stage.DENOISE, frame(rng.integers(max(top - level, 1)) + steps), {"denoise": level}
        yield Stage.BALANCE, any_size(), _gains(gain, gain ^ 0xFFF, gain ^ 0x800)
        # Large weights that add up to a half, so that every odd grey is a tie to round.
        rows = [rng.permutation([a, b, 128 - a - b]) for a, b in rng.integers(-950, 950, (3, 2))]
        yield Stage.MATRIX, frame(top + 1), _matrix(rows)
        yield Stage.MATRIX | Stage.DEMOSAIC, any_size(), _matrix(rng.integers(4096, size=9))

    brightest = top - np.arange(8)  # Gains just above 1 take these across full scale.
    yield Stage.SHADING, frame(brightest), {"shading": 8}
    yield Stage.BALANCE, frame(brightest), _gains(257, 257, 257)
    yield Stage.MATRIX, frame(brightest), _matrix(257 * np.eye(3, dtype=int))
    for weight in (1, -1):  # Results of 1, 0 and -1.
        yield Stage.MATRIX, frame(128 + near), _matrix(weight * np.eye(3, dtype=int))
    ramp = np.linspace(top, 0, config.pixels, dtype=int).reshape(shape)
    for weight in (2047, -2048):  # Each bit above full scale is the only one in some result.
        yield Stage.MATRIX, ramp, _matrix([weight] * 9)
    yield Stage.BALANCE, ramp, _gains(4095, 4095, 4095)
    yield Stage.DEMOSAIC, frame((top + 1) * 7 // 8 + near), {}  # Where a pixel counts as clipped.
    for codes in ([top], [0, top]):  # The largest totals.
        yield Stage.STATISTICS, np.resize(codes, shape), {}
