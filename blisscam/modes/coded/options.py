"""This mode's options for `blisscam run`."""

from argparse import ArgumentParser
from pathlib import Path

from blisscam.files.arguments import within
from blisscam.modes.base import Run
from golden.modes.coded.formats import MOST_SUBEXPOSURES

RUNS = {
    "hdr": Run("blisscam.modes.coded.hdr", "coded", "light subexposures"),
    "coded": Run("blisscam.modes.coded.run", "coded", "light subexposures codes"),
    "depth": Run("blisscam.modes.coded.depth", "coded", "light patterns disparity"),
}


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("--mode hdr, coded and depth").add_argument
    add(
        "--light",
        type=within(1e-6, 1e6, float),
        metavar="X",
        help="multiply the scene's light by X, also in --mode image. 8-bit pictures are read "
        "as sRGB. Others are linear, such as floats in .npy, TIFF, EXR, Radiance or PFM files",
    )
    add(
        "--subexposures",
        type=within(1, MOST_SUBEXPOSURES),
        metavar="N",
        help="the number of subexposures in a frame, up to 900",
    )
    add(
        "--codes",
        metavar="WHAT",
        help="the masks of --mode coded. lines, window, tiles and random (default) are built-in "
        "patterns. circles, or a .s or .bin file, is a RISC-V program. A clip, folder or stack "
        "gives one mask for each picture. One grey picture (uint8, or floats up to 1) gives each "
        "pixel's share of the subexposures, of which there are 255 by default. One array of any "
        "other type gives each pixel's number of subexposures",
    )
    add(
        "--patterns",
        choices=("optimised", "analytic"),
        help="the patterns that --mode depth projects: optimised for the light (default), "
        "or a sinusoid in four phases",
    )
    add(
        "--disparity",
        type=Path,
        metavar="FILE",
        help="the scene's true disparity in pixels, as .npy (default: a ball and steps); "
        "INPUT gives only the surface's brightness",
    )
