"""From light to pixel codes, with the noise of a real pixel. The RTL starts after this."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from golden.config import Config
from golden.rle import Codes

_NORMAL_ABOVE = 100
"""Electrons from which a rounded normal draw stands in for the much slower Poisson one."""


def count_electrons(mean: np.ndarray, normal: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """With shot noise. ``normal`` has a standard normal draw for each."""
    electrons = np.rint(mean + np.sqrt(mean) * normal)
    few = mean < _NORMAL_ABOVE
    electrons[few] = rng.poisson(mean[few])
    return electrons


@dataclass(frozen=True, kw_only=True)
class Noise:
    """A pixel's figures, in electrons. The defaults are assumed, as usual for a 5 µm pixel."""

    exposure: float = 1 / 120
    """Seconds."""
    white_flux: float = 960_000.0
    """Electrons a second under white light: 8,000 in 1/120 s."""
    full_well: float = 16_000.0
    read_noise: float = 5.0
    offset_spread: float = 3.0
    """Fixed pattern: the standard deviation of the pixels' dark levels."""
    gain_spread: float = 0.01
    """Fixed pattern: the relative standard deviation of the pixels' response."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            may_be_zero = name in ("read_noise", "offset_spread", "gain_spread")
            if not (0 < value < np.inf or (may_be_zero and value == 0)):
                raise ValueError(f"{name} must be a positive number, not {value}")

    @property
    def white(self) -> float:
        """Electrons at full scale.

        The gain follows the exposure, so a short one is as bright and noisier. An exposure is cut
        short where white would overfill the well.
        """
        return min(self.white_flux * self.exposure, self.full_well)


class NoisyPixels:
    """One chip: its fixed pattern, and the noise of its frames, both drawn from ``seed``."""

    def __init__(self, config: Config, noise: Noise, seed: int = 0) -> None:
        self._codes, self._noise = 1 << config.pixel_bits, noise
        self._rng = np.random.default_rng([4, seed])
        gain, offset = self._rng.standard_normal((2, config.height, config.width), np.float32)
        self._response = noise.white * np.maximum(1 + noise.gain_spread * gain, 0)
        self._offset = noise.offset_spread * offset

    def expose(self, light: NDArray[np.floating]) -> Codes:
        """The codes for a ``[row, column]`` scene in which 1 is white."""
        noise, rng = self._noise, self._rng
        mean = np.maximum(light, 0, dtype=np.float32) * self._response
        shot, read = rng.standard_normal((2, *mean.shape), np.float32)
        electrons = count_electrons(mean, shot, rng)
        signal = np.minimum(electrons, noise.full_well) + self._offset + noise.read_noise * read
        codes = np.rint(signal * (self._codes / noise.white))
        return np.clip(codes, 0, self._codes - 1).astype(np.uint16)
