"""This mode's options for `blisscam run`."""

from argparse import ArgumentParser

from blisscam.files.arguments import within
from blisscam.modes.base import BOARD, SAMPLING, Run

_SHARED = f"{SAMPLING} {BOARD}"
RUNS = {"centroid": Run("blisscam.modes.centroid.run", "centroid", "standalone threshold", _SHARED)}


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("--mode centroid").add_argument
    add(
        "--standalone",
        action="store_true",
        help="the sensor searches for the pupil itself, and sends no samples; "
        "--full-frame and --roi turn the search off",
    )
    add(
        "--threshold",
        type=within(0, 255),
        metavar="N",
        help="the highest 8-bit level that counts as dark (default: chosen for each frame)",
    )
