"""This mode's options for `blisscam run`."""

from argparse import ArgumentParser

from blisscam.files.arguments import within
from blisscam.modes.base import Run
from golden.modes.image.formats import ORDERS, Stage

RUNS = {
    "image": Run("blisscam.modes.image.run", "isp", "light raw black_level shutter exposure bypass")
}


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("--mode image").add_argument
    add(
        "--raw",
        choices=ORDERS,
        type=str.upper,
        help="INPUT holds raw Bayer frames, with this colour order",
    )
    add(
        "--black-level",
        type=within(0, 65535),
        metavar="N",
        help="the raw frames' black level, in their own units",
    )
    add(
        "--shutter",
        choices=("rolling", "global"),
        help="the shutter with which the demo's moving bar is taken (default rolling)",
    )
    add(
        "--exposure",
        type=within(1, 65535),
        metavar="LINES",
        help="the exposure time, in line periods (default: automatic)",
    )
    stages = [str(stage.name).lower() for stage in Stage]
    add(
        "--bypass",
        nargs="+",
        choices=stages,
        metavar="STAGE",
        help="ISP stages to leave out: " + ", ".join(stages),
    )
