"""Light from a tap's charge and the time for which it was on."""

import numpy as np

from blisscam.modes.coded.camera import CodedFrame
from golden.modes.coded.pixel import TwoTap


def radiance(frame: CodedFrame, pixel: TwoTap, subexposures: int) -> np.ndarray:
    """Each pixel's light, in codes per subexposure: tap 1's charge divided by its exposure count.

    A pixel with a count below about ten can saturate within its last subexposure. Its count still
    shows that it was below the reference one subexposure earlier. That gives an upper and a lower
    bound, and the estimate is their mean.
    """
    charge, counts = frame.taps[0], frame.counts.astype(np.float32)
    leaked = pixel.stray * (subexposures - counts)
    on = counts * (1 - pixel.stray) + leaked if pixel.leaks else counts - pixel.stray
    least = charge / on
    most = pixel.reference * pixel.full_well / np.maximum(counts - 1, pixel.reference)
    if pixel.leaks:  # The tap went on filling, so its charge says nothing.
        least = np.maximum(least, pixel.reference * pixel.full_well / counts)
    between = (least + np.maximum(most, least)) / 2
    return np.where(is_full(frame, pixel), between, charge / on).astype(np.float32)


def is_full(frame: CodedFrame, pixel: TwoTap) -> np.ndarray:
    return frame.taps[0] > pixel.full_well - 4 * pixel.read_noise


def tone_mapped(light: np.ndarray) -> np.ndarray:
    """8-bit levels: Reinhard's curve round the median, and a logarithm to keep the peaks apart."""
    light = light.clip(0)
    relative = light / max(float(np.median(light)), float(light.max()) / 1e4, 1e-12)
    peaks = np.log1p(relative) / np.log1p(max(float(relative.max()), 1))
    return np.rint(255 * (0.8 * relative / (1 + relative) + 0.2 * peaks)).astype(np.uint8)
