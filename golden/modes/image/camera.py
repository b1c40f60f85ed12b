"""From photons to digital numbers, in an ordinary camera. The RTL starts at the comparators."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from golden.config import BLACK_ROWS, Config
from golden.modes.image.formats import ORDERS, picture_size
from golden.modes.image.pipeline import mosaic
from golden.modes.image.readout import convert
from golden.modes.image.timing import reset_ramp
from golden.noise import count_electrons
from golden.rle import Codes

THERMAL_VOLTS = 0.0259
"""kT/q at 300 K."""

FULL_SCALE_VOLTS = 1.0

FILTERS = np.array([[0.60, 0.16, 0.03], [0.12, 0.78, 0.14], [0.03, 0.18, 0.50]])
"""Assumed: what the red, green and blue filter each pass of a scene's red, green and blue."""


@dataclass(frozen=True, kw_only=True)
class Pixel:
    """The defaults are assumed, as usual for a 5 µm pixel."""

    quantum_efficiency: float = 0.7
    fill_factor: float = 0.8
    full_well: float = 10_000.0
    """Electrons."""
    dark_current: float = 30.0
    """Electrons a second."""
    conversion_gain: float = 100e-6
    """Volts an electron."""
    read_noise: float = 5.0
    """Electrons, in the difference of the two samples."""
    transistors: int = 4
    """With 4, both samples follow one reset and its noise cancels. With 3 they follow two."""
    gain_spread: float = 0.01
    column_offset: float = 0.01
    """The spread of the columns' offsets, as a share of full scale."""
    vignetting: float = 0.4
    """The share of light that a corner loses, by the cos⁴ law."""
    bayer: str | None = "RGGB"
    """None for no filters."""

    def __post_init__(self) -> None:
        limits = dict.fromkeys(("quantum_efficiency", "fill_factor"), 1.0) | {"vignetting": 0.9}
        for name, value in vars(self).items():
            if name != "bayer" and not 0 <= value <= limits.get(name, 1e9):
                raise ValueError(f"{name} must be from 0 to {limits.get(name, 1e9):g}, not {value}")
        if self.transistors not in (3, 4) or self.bayer not in (None, *ORDERS):
            raise ValueError(f"transistors must be 3 or 4, and bayer one of {', '.join(ORDERS)}")
        if not self.conversion_gain:
            raise ValueError("conversion_gain must be above 0")

    @property
    def reset_noise(self) -> float:
        """Electrons: the square root of kTC, on the capacitance that gives the conversion gain."""
        return math.sqrt(THERMAL_VOLTS / self.conversion_gain)


class Camera:
    """One chip, with its shielded rows. Its fixed pattern and its noise are drawn from ``seed``."""

    def __init__(self, config: Config, pixel: Pixel, seed: int = 0) -> None:
        self.pixel, self._bits = pixel, config.pixel_bits
        self.pedestal = 1 << config.pixel_bits - 5
        self._rng = rng = np.random.default_rng([5, seed])
        width, height = picture_size(config)
        x, y = (np.arange(1 - side, side, 2) ** 2 for side in (width, height))
        bend = ((1 - pixel.vignetting) ** -0.5 - 1) * (x + y[:, None]) / (x[0] + y[0])
        spread = np.maximum(rng.normal(1, pixel.gain_spread, bend.shape), 0)
        self._response = pixel.quantum_efficiency * pixel.fill_factor * spread / (1 + bend) ** 2
        self._offsets = rng.normal(0, pixel.column_offset * 2**self._bits, width)
        self._filters = FILTERS[mosaic(ORDERS.index(pixel.bayer or "RGGB"), height, width)]

    def codes_per_electron(self, gain: float) -> float:
        return self.pixel.conversion_gain * gain * 2**self._bits / FULL_SCALE_VOLTS

    def levels(
        self, flux: NDArray[np.floating], seconds: float, gain: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each pixel's reset and signal level, in steps of the ramp.

        ``flux`` is photons a second on each pixel of the picture; RGB if there are filters.
        """
        pixel, rng = self.pixel, self._rng
        passed = (flux * self._filters).sum(axis=2) if pixel.bayer else flux
        mean = seconds * (
            np.pad(passed * self._response, ((BLACK_ROWS, 0), (0, 0))) + pixel.dark_current
        )
        shot, first, second, *read = rng.standard_normal((5, *mean.shape), np.float32)
        electrons = np.minimum(count_electrons(mean, shot, rng), pixel.full_well)
        second = first if pixel.transistors == 4 else second
        reset, signal = (
            reset_ramp(self._bits) / 2
            + self._offsets
            + self.codes_per_electron(gain)
            * (charge + pixel.reset_noise * kept + pixel.read_noise / 2**0.5 * fresh)
            for charge, kept, fresh in ((0, first, read[0]), (electrons, second, read[1]))
        )
        return reset, signal

    def expose(self, flux: NDArray[np.floating], seconds: float, gain: float = 1.0) -> Codes:
        return convert(*self.levels(flux, seconds, gain), self.pedestal, self._bits)
