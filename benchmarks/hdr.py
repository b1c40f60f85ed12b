"""A sweep of light through the modelled pixels and the model of the RTL; writes a plot if asked.

The dynamic range runs from the light whose SNR is 1 to the last that still raises the result.
The SNR counts bias as noise.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np

from blisscam.driver import Driver
from blisscam.engines.base import GoldenEngine
from blisscam.modes.coded.camera import CodedCamera
from blisscam.modes.coded.radiance import radiance
from blisscam.report.charts import save_plots
from blisscam.report.terminal import format_table
from golden.config import Config
from golden.modes.coded.adc import decimate, modulate
from golden.modes.coded.formats import ADC_BITS, MOST_SUBEXPOSURES, Source
from golden.modes.coded.pixel import PEDESTAL, TwoTap

LIGHT = np.geomspace(0.005, 10_000, 253)
"""Codes a subexposure, half a decibel apart: a row of pixels for each."""

PIXELS = 256


def sweep(pixel: TwoTap, *, coded: bool = True) -> np.ndarray:
    """What each pixel makes of its light."""
    driver = Driver(GoldenEngine(Config(width=PIXELS, height=len(LIGHT), coded=True)))
    driver.write(pattern_size=len(LIGHT), pattern_step=0)  # Uncoded: scan lines that cover all.
    light, source = LIGHT[:, None] * np.ones(PIXELS), Source.ADC2 if coded else Source.PATTERN
    frame = CodedCamera(driver, pixel).expose(lambda _: light, source, MOST_SUBEXPOSURES)
    return radiance(frame, pixel, MOST_SUBEXPOSURES) if coded else frame.taps[0] / MOST_SUBEXPOSURES


def snr(found: np.ndarray) -> np.ndarray:
    return 20 * np.log10(LIGHT / np.sqrt(((found - LIGHT[:, None]) ** 2).mean(axis=1)))


def span(found: np.ndarray) -> slice:
    """The part of the sweep within the dynamic range."""
    response = found.mean(axis=1)
    top = int(np.argmax(response > 0.99 * response[-1]))
    return slice(int(np.flatnonzero(snr(found)[:top] < 0)[-1]) + 1, top)


def dynamic_range(found: np.ndarray) -> float:
    within = LIGHT[span(found)]
    return float(20 * np.log10(within[-1] / within[0]))


def effective_bits() -> float:
    """Of the noiseless modulator and its filter, on steady levels from an empty tap to a full."""
    levels = PEDESTAL + np.random.default_rng(0).uniform(0, TwoTap.full_well, 50_000)
    error = decimate(modulate(levels)) - levels
    return float(ADC_BITS - np.log2(np.sqrt(12 * np.mean(error**2))))


def main(plot: str | None = None) -> None:
    results = {
        "Uncoded": sweep(TwoTap(), coded=False),
        "Coded": sweep(TwoTap()),
        "Coded, if the taps leak": sweep(TwoTap(leaks=True)),
    }
    rows = []
    for name, found in results.items():
        gained = snr(found)[span(results["Uncoded"]).stop - 1 : span(found).stop]
        figures = dynamic_range(found), np.median(gained), gained.min()
        rows.append((name, *(f"{figure:.1f}" for figure in figures)))
    header = ("dB", "Dynamic range", "Median SNR from the uncoded limit up", "Least")
    print(format_table(header, rows))
    print(f"\nADC1: {effective_bits():.1f} effective bits")

    def draw(axes: Any) -> None:
        for name, found in results.items():
            width = 5 if name == "Uncoded" else 1.2  # The others lie on top of it.
            axes.semilogx(LIGHT[span(found)], snr(found)[span(found)], label=name, linewidth=width)
        axes.set(xlabel="light, codes a subexposure", ylabel="SNR, dB")

    if plot:
        save_plots(Path(plot), draw)


if __name__ == "__main__":
    main(*sys.argv[1:])
