"""The two-tap pixel. It is analog, so the RTL has no twin of it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from golden.noise import count_electrons
from golden.rle import Mask

PEDESTAL = 240
"""The code of an empty tap. It keeps empty and full taps within the modulator's stable range."""


@dataclass(frozen=True, kw_only=True)
class TwoTap:
    """In ADC codes (DN). The first three figures and the reference are the paper's."""

    contrast: float = 0.968
    full_well: float = 3642.0
    read_noise: float = 23.0
    reference: float = 0.9
    """The share of the full well at which ADC2 trips."""
    electrons_per_code: float = 3.0
    """Assumed; it sets the shot noise."""
    leaks: bool = False
    """How the tap contrast is lost. If False, stray charge arrives one subexposure late. We assume
    this because the paper's contrast rises at lower speeds. If True, stray charge goes to the wrong
    tap, so a bright pixel keeps filling while it is off."""

    def __post_init__(self) -> None:
        if not (0 < self.contrast <= 1 and 0 < self.reference <= 1):
            raise ValueError("contrast and reference must be above 0 and at most 1")
        if not (self.full_well > 0 and self.electrons_per_code > 0 and self.read_noise >= 0):
            raise ValueError(
                "full_well and electrons_per_code must be above 0, and noise not below"
            )

    @property
    def stray(self) -> float:
        return (1 - self.contrast) / 2


class TwoTapArray:
    """One frame's charge, in codes. None is lost: it is ``held``, or in one of the ``taps``."""

    def __init__(self, pixel: TwoTap, shape: tuple[int, ...], rng: np.random.Generator) -> None:
        self.pixel, self._rng = pixel, rng
        self.taps, self.held = np.zeros((2, *shape)), np.zeros(shape)

    def subexpose(self, light: NDArray[np.floating], mask: Mask) -> None:
        """``light`` is the mean charge of this subexposure."""
        pixel, normal = self.pixel, self._rng.standard_normal(light.shape, np.float32)
        electrons = count_electrons(light * pixel.electrons_per_code, normal, self._rng)
        fresh = electrons / pixel.electrons_per_code
        stray = pixel.stray * fresh
        if pixel.leaks:
            first = np.where(mask, fresh - stray, stray)
        else:
            fresh, self.held = fresh - stray + self.held, stray
            first = fresh * mask
        self.taps[0] += first
        self.taps[1] += fresh - first

    def above_reference(self) -> Mask:
        """ADC2, on tap 1."""
        return self.taps[0] >= self.pixel.reference * self.pixel.full_well

    def levels(self) -> NDArray[np.floating]:
        """What ADC1 is given. Charge beyond the full well does not show."""
        noise = self._rng.normal(0, self.pixel.read_noise, self.taps.shape)
        return PEDESTAL + np.minimum(self.taps, self.pixel.full_well) + noise
