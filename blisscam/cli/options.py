"""Options that several commands share."""

from argparse import ArgumentParser, Namespace
from dataclasses import fields
from typing import Any, TypeVar

from blisscam.engines.choice import Build
from blisscam.files.arguments import integers, within
from golden.config import EXTRAS, OPTIONS, Config

T = TypeVar("T")

BUILD = {
    "pixel_bits": "bits in a pixel's code: 8 or 10",
    "array_size": "side of the systolic array: 2, 4, 8 or 16",
    "weight_bytes": "size of the weight memory",
    "activation_bytes": "size of the activation memory",
    "output_bytes": "size of the FIFO behind the RLE encoder: 0, or a power of two from 16",
}


def picked(kind: type[T], arguments: Namespace, **others: Any) -> T:
    """Builds the dataclass ``kind`` from ``others`` and the options named like its fields."""
    names = {field.name for field in fields(kind)}  # type: ignore[arg-type]
    return kind(
        **{name: value for name, value in vars(arguments).items() if name in names} | others
    )


def build_of(arguments: Namespace, **others: Any) -> Build:
    numbers = {name: value for name in BUILD if (value := vars(arguments).get(name)) is not None}
    return picked(Build, arguments, numbers=numbers, **others)


def add_seed(parser: Any, of: str) -> None:
    parser.add_argument(
        "--seed", type=within(0, 2**32 - 1), default=0, metavar="S", help=f"random seed of {of}"
    )


def add_build(parser: ArgumentParser) -> None:
    default, add = Config(), parser.add_argument_group("the sensor's build").add_argument
    size = f"the sensor's width and height in pixels (default {default.width}x{default.height})"
    add("--size", type=integers("WxH", "x"), metavar="WxH", help=size)
    for name, meaning in BUILD.items():
        flag = "--" + name.replace("_", "-")
        add(flag, type=int, metavar="N", help=f"{meaning} (default {getattr(default, name)})")
    meaning = "use the smallest memories that hold this .npu program; `shipped` names the default"
    add("--fit", metavar="FILE", help=meaning)


def add_with(parser: Any) -> None:
    meaning = "optional logic to include: a mode, support for --delta or --event-stride, or stamps"
    parser.add_argument(
        "--with", dest="built", nargs="+", choices=(*OPTIONS, *EXTRAS), default=[], help=meaning
    )
