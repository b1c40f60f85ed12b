"""`blisscam run --mode`: which modes there are, and which options each of them takes."""

from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from typing import Any

from blisscam.commands.options import within
from blisscam.errors import BlisscamError
from blisscam.modes.session import record
from golden.coded.formats import MOST_SUBEXPOSURES
from golden.isp.formats import ORDERS, Stage

_SAMPLING = "theta budget full_frame roi reuse program tracker segmenter calibration"
_BOARD = "sigma board port timeout"

MODES = {
    "sparse": ("", f"{_SAMPLING} {_BOARD} masks view eye"),
    "centroid": ("centroid", f"{_SAMPLING} {_BOARD} standalone threshold"),
    "events": ("events", f"{_BOARD} intensity frame_scan"),
    "image": ("isp", "light raw black_level shutter exposure bypass"),
    "hdr": ("coded", "light subexposures"),
    "coded": ("coded", "light subexposures codes"),
    "depth": ("coded", "light patterns disparity"),
}
"""What each needs built, and the options that it takes beyond the common ones. All but the first
are modules of `blisscam.modes`."""


def add_arguments(parser: ArgumentParser) -> None:
    parser.set_defaults(default_of=parser.get_default)
    parser.add_argument("--mode", choices=MODES, default="sparse", help="(default %(default)s)")
    add = parser.add_argument_group("--mode centroid").add_argument
    add("--standalone", action="store_true", help="send no samples; the sensor is its own feedback")
    add("--threshold", type=within(0, 255), metavar="N", help="in 8-bit levels (default: adaptive)")
    add = parser.add_argument_group("--mode events").add_argument
    add("--intensity", action="store_true", help="send the codes of the pixels with each event")
    add("--frame-scan", action="store_true", help="send every pixel, with or without an event")
    add = parser.add_argument_group("--mode image").add_argument
    add("--raw", choices=ORDERS, type=str.upper, help="INPUT is raw Bayer frames, not a scene")
    add("--black-level", type=within(0, 65535), metavar="N", help="of those, in their own units")
    add("--shutter", choices=("rolling", "global"), help="for the demo's moving bar (rolling)")
    add("--exposure", type=within(1, 65535), metavar="LINES", help="(default: automatic)")
    stages = [str(stage.name).lower() for stage in Stage]
    add("--bypass", nargs="+", choices=stages, metavar="STAGE", help=", ".join(stages))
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


def check(arguments: Namespace) -> None:
    built, taken = MODES[arguments.mode]
    arguments.built = built.split()
    for mode, (_, names) in MODES.items():
        for name in set(names.split()) - set(taken.split()):
            if getattr(arguments, name) != arguments.default_of(name):
                flag = "--" + name.replace("_", "-")
                raise BlisscamError(f"--mode {arguments.mode} takes no {flag}; --mode {mode} does")


def run(arguments: Namespace) -> dict[str, Any]:
    """Returns the summary."""
    with ExitStack() as stack:
        session = import_module(f"blisscam.modes.{arguments.mode}").start(arguments, stack)
        facts = {"input": Path(arguments.input).resolve().name, "mode": arguments.mode}
        return record(session, arguments.out, facts)
