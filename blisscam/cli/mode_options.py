"""`blisscam run --mode`: which modes there are, and which options each of them takes."""

from argparse import ArgumentParser, Namespace

from blisscam.errors import BlisscamError
from blisscam.modes.base import BOARD, SAMPLING, Run, option_modules

MODES = {"sparse": Run("", "", "", f"{SAMPLING} {BOARD} masks view eye")}
for _options in option_modules():
    MODES |= _options.RUNS


def add_arguments(parser: ArgumentParser) -> None:
    parser.set_defaults(default_of=parser.get_default)
    add = parser.add_argument_group("the other modes").add_argument
    add(
        "--mode",
        choices=MODES,
        default="sparse",
        help="what the sensor does with each frame (default %(default)s)",
    )
    for options in option_modules():
        options.add_arguments(parser)


def chosen(arguments: Namespace) -> Run:
    """Refuses the options of the other modes."""
    for mode, other in MODES.items():
        for name in other.takes - MODES[arguments.mode].takes:
            if getattr(arguments, name) != arguments.default_of(name):
                flag = "--" + name.replace("_", "-")
                raise BlisscamError(f"--mode {arguments.mode} takes no {flag}; --mode {mode} does")
    return MODES[arguments.mode]
