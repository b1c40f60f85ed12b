"""Options that several commands share."""

from argparse import ArgumentParser
from typing import Any

from blisscam.engines.choice import BUILD
from blisscam.files.arguments import integers, within
from golden.config import OPTIONS, Config


def add_seed(parser: Any, of: str) -> None:
    parser.add_argument(
        "--seed", type=within(0, 2**32 - 1), default=0, metavar="S", help=f"of {of}"
    )


def add_build(parser: ArgumentParser) -> None:
    default, add = Config(), parser.add_argument_group("the sensor's build").add_argument
    size = f"pixels (default {default.width}x{default.height})"
    add("--size", type=integers("WxH", "x"), metavar="WxH", help=size)
    for name, meaning in BUILD.items():
        flag = "--" + name.replace("_", "-")
        add(flag, type=int, metavar="N", help=f"{meaning} (default {getattr(default, name)})")
    add("--fit", metavar="FILE", help="the least memories for this program, or for `shipped`")


def add_with(parser: Any) -> None:
    choices, meaning = (*OPTIONS, "delta"), "modes to build in, and the code for --delta"
    parser.add_argument(
        "--with", dest="built", nargs="+", choices=choices, default=[], help=meaning
    )
