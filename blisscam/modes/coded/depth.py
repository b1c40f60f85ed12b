"""`--mode depth`: depth from structured light in one frame.

INPUT gives the surface's brightness. The surface's shape is known, so the result can be scored.
Each frame is saved as ``N.npy``, the disparity in pixels, and as ``N.png``.
"""

from contextlib import ExitStack
from pathlib import Path

import cv2
import numpy as np
from matplotlib import colormaps

from blisscam.errors import BlisscamError
from blisscam.loop.recorder import Shot
from blisscam.loop.setup import Setup
from blisscam.modes.coded import disparity as stereo
from blisscam.modes.coded import two_tap
from blisscam.modes.coded.optimiser import optimised_patterns
from blisscam.modes.coded.two_tap import PIXEL
from blisscam.modes.session import Panel, Session, linear, srgb
from blisscam.video.clip import Frame, first_frame
from blisscam.video.sources import open_clip
from blisscam.video.synthetic.shapes import shapes
from golden.modes.coded.formats import Pattern, Source

WHITE = PIXEL.full_well / 2.5
"""The codes that a fully lit white surface gives in one subexposure. A tap collects two of them."""


def start(
    setup: Setup,
    stack: ExitStack,
    *,
    light: float | None,
    patterns: str | None,
    disparity: Path | None,
) -> Session:
    rig = two_tap.Rig(setup, stack, lambda w, h: lambda _: shapes(w, h)[1])
    fit, white, kind = rig.fit, WHITE * (light or 1), patterns or "optimised"
    true = shapes(fit.config.width, fit.config.height)[0]
    if disparity:
        true = _read_disparity(disparity, true.shape)
    camera = rig.start()
    # Read noise and shot noise in a half-lit pixel's taps, as they reach one pattern's picture.
    noise = np.sqrt(2 * PIXEL.read_noise**2 + white / PIXEL.electrons_per_code) / 4 / white
    codes = optimised_patterns(noise) if kind == "optimised" else stereo.analytic_patterns()
    camera.driver.write(pattern=Pattern.TILES, pattern_tiles=stereo.TILES)

    def shoot(frame: Frame) -> Shot:
        charge = white * stereo.illuminate(codes, true, linear(fit, frame.image))
        taken = camera.expose(charge.__getitem__, Source.PATTERN, len(codes))
        pictures = stereo.demultiplex(taken.taps)
        found = stereo.find_disparity(pictures, codes)
        error = stereo.miss(found, true)
        lit = error[fit.picture.slices]
        figures = {
            "mean_error": lit.mean(),
            "median_error": np.median(lit),
            "within_1": np.mean(lit <= 1),
        }
        row = {"samples": found.size} | {name: round(float(v), 4) for name, v in figures.items()}
        stripes = cv2.resize(srgb(codes), true.shape[::-1], interpolation=cv2.INTER_NEAREST)
        scale = f"from 0 pixels (purple) to {stereo.PERIOD} (yellow)"
        panels: list[Panel] = [
            ("Disparity", _coloured(found / stereo.PERIOD), scale),
            ("True disparity", _coloured(true / stereo.PERIOD), "in the same colours"),
            ("Error", _coloured(error / 4, "magma"), "from 0 pixels (black) to 4 (pale yellow)"),
            ("Patterns", stripes, f"one period of the four, {kind}"),
            *two_tap.tap_panels(taken),
            *((f"Pattern {n + 1}", srgb(pictures[n] / white), "demultiplexed") for n in (0, 1)),
        ]
        return Shot(taken.coded, row, lambda: panels, {".npy": found, ".png": panels[0][1]})

    return rig.session(
        shoot,
        result=lambda mean: (
            f"{kind} patterns, disparity error {mean['mean_error']:.2f} px "
            f"(median {mean['median_error']:.2f}), {mean['within_1']:.1%} within 1 px"
        ),
        columns=("mean_error", "median_error", "within_1"),
        charts=[("Disparity error, pixels", {"mean_error": "mean", "median_error": "median"})],
        note="The projector, the scene, the pixels and the modulators are modelled.",
    )


def _read_disparity(path: Path, shape: tuple[int, ...]) -> np.ndarray:
    values = first_frame(open_clip(str(path), frames=1), str(path)).image.astype(float)
    if values.shape != shape or not 0 <= values.min() <= values.max() < stereo.PERIOD:
        raise BlisscamError(
            f"{path} must hold {shape[1]}x{shape[0]} values from 0 to below {stereo.PERIOD}"
        )
    return values


def _coloured(shares: np.ndarray, name: str = "viridis") -> np.ndarray:
    return colormaps[name](shares.clip(0, 1), bytes=True)[..., :3]
