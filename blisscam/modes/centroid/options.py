"""This mode on the command line."""

from argparse import ArgumentParser

from blisscam.files.arguments import within
from blisscam.modes.base import BOARD, SAMPLING, Run

_SHARED = f"{SAMPLING} {BOARD}"
RUNS = {"centroid": Run("blisscam.modes.centroid.run", "centroid", "standalone threshold", _SHARED)}


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("--mode centroid").add_argument
    add("--standalone", action="store_true", help="send no samples; the sensor finds the pupil")
    add("--threshold", type=within(0, 255), metavar="N", help="in 8-bit levels (default: adaptive)")
