"""This mode on the command line."""

from argparse import ArgumentParser

from blisscam.files.arguments import within
from blisscam.modes.base import BOARD, SAMPLING, Run

RUNS = {
    "centroid": Run(
        "blisscam.modes.centroid.run", "centroid", f"{SAMPLING} {BOARD} standalone threshold"
    )
}


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("--mode centroid").add_argument
    add("--standalone", action="store_true", help="send no samples; the sensor is its own feedback")
    add("--threshold", type=within(0, 255), metavar="N", help="in 8-bit levels (default: adaptive)")
