"""This mode on the command line."""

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
    add("--light", type=within(1e-6, 1e6, float), metavar="X", help="a factor on it; image too")
    add("--subexposures", type=within(1, MOST_SUBEXPOSURES), metavar="N", help="in a frame")
    add(
        "--codes",
        metavar="WHAT",
        help="lines, window, tiles, random (default), circles, a .s or .bin program, "
        "masks as a clip, or one grey picture of exposure counts",
    )
    add("--patterns", choices=("optimised", "analytic"), help="to project (default optimised)")
    add("--disparity", type=Path, metavar="FILE", help="the scene's shape, in pixels, as .npy")
