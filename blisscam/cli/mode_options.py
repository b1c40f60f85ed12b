"""`blisscam run --mode`: which modes there are, and which options each of them takes."""

from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from typing import Any

from blisscam.errors import BlisscamError
from blisscam.modes.base import BOARD, SAMPLING, Run, option_modules
from blisscam.modes.session import record

MODES = {"sparse": Run("", "", f"{SAMPLING} {BOARD} masks view eye")}
for _options in option_modules():
    MODES |= _options.RUNS


def add_arguments(parser: ArgumentParser) -> None:
    parser.set_defaults(default_of=parser.get_default)
    add = parser.add_argument_group("the other modes").add_argument
    add("--mode", choices=MODES, default="sparse", help="(default %(default)s)")
    for options in option_modules():
        options.add_arguments(parser)


def check(arguments: Namespace) -> None:
    chosen = MODES[arguments.mode]
    arguments.built = chosen.option.split()
    for mode, other in MODES.items():
        for name in set(other.takes.split()) - set(chosen.takes.split()):
            if getattr(arguments, name) != arguments.default_of(name):
                flag = "--" + name.replace("_", "-")
                raise BlisscamError(f"--mode {arguments.mode} takes no {flag}; --mode {mode} does")


def run(arguments: Namespace) -> dict[str, Any]:
    """Returns the summary."""
    with ExitStack() as stack:
        session = import_module(MODES[arguments.mode].module).start(arguments, stack)
        facts = {"input": Path(arguments.input).resolve().name, "mode": arguments.mode}
        return record(session, arguments.out, facts)
