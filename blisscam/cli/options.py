"""Options that several commands share."""

from argparse import ArgumentParser, Namespace
from dataclasses import fields
from typing import Any, TypeVar

from blisscam.engines.choice import Build
from blisscam.files.arguments import integers, within
from golden.config import EXTRAS, OPTIONS, Config

T = TypeVar("T")

BUILD = {
    "pixel_bits": "8 or 10",
    "array_size": "side of the systolic array: 2, 4, 8 or 16",
    "weight_bytes": "size of the weight memory",
    "activation_bytes": "size of the activation memory",
    "output_bytes": "size of the FIFO behind the RLE encoder: 0, or a power of two from 16",
}


def picked(kind: type[T], arguments: Namespace, **others: Any) -> T:
    """A dataclass, from the options that have the names of its fields, and from ``others``."""
    names = {field.name for field in fields(kind)}  # type: ignore[arg-type]
    return kind(
        **{name: value for name, value in vars(arguments).items() if name in names} | others
    )


def build_of(arguments: Namespace, **others: Any) -> Build:
    numbers = {name: value for name in BUILD if (value := vars(arguments).get(name)) is not None}
    return picked(Build, arguments, numbers=numbers, **others)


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
    meaning = "modes to build in, the logic for --delta and --event-stride, and time stamps"
    parser.add_argument(
        "--with", dest="built", nargs="+", choices=(*OPTIONS, *EXTRAS), default=[], help=meaning
    )
