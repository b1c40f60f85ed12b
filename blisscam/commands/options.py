"""Options that several commands share."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from typing import Any

from blisscam.errors import BlisscamError
from golden.config import Config


def within(low: float, high: float, kind: type = int) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            if low <= (value := kind(text)) <= high:
                return value
        except ValueError:
            pass
        noun = "a whole number" if kind is int else "a number"
        raise ArgumentTypeError(f"{text!r} is not {noun} from {low} to {high}")

    return parse


def integers(form: str, separator: str = ",") -> Callable[[str], tuple[int, ...]]:
    """Parses as many whole numbers as ``form``, such as ``X,Y``, names."""

    def parse(text: str) -> tuple[int, ...]:
        try:
            if len(values := text.lower().split(separator)) == len(form.split(separator)):
                return tuple(map(int, values))
        except ValueError:
            pass
        raise ArgumentTypeError(f"{text!r} is not of the form {form}, in whole numbers")

    return parse


def add_seed(parser: Any, of: str) -> None:
    parser.add_argument(
        "--seed", type=within(0, 2**32 - 1), default=0, metavar="S", help=f"of {of}"
    )


_BUILD = {
    "pixel_bits": "8 or 10",
    "array_size": "side of the systolic array: 2, 4, 8 or 16",
    "weight_bytes": "size of the weight memory",
    "activation_bytes": "size of the activation memory",
}


def add_build(parser: ArgumentParser) -> None:
    default, add = Config(), parser.add_argument_group("the sensor's build").add_argument
    size = f"pixels (default {default.width}x{default.height})"
    add("--size", type=integers("WxH", "x"), metavar="WxH", help=size)
    for name, meaning in _BUILD.items():
        flag = "--" + name.replace("_", "-")
        add(flag, type=int, metavar="N", help=f"{meaning} (default {getattr(default, name)})")


def build_changes(arguments: Namespace) -> dict[str, Any]:
    return {name: value for name in _BUILD if (value := getattr(arguments, name)) is not None}


def build_of(arguments: Namespace) -> Config:
    width, height = arguments.size or (Config.width, Config.height)
    try:
        return Config(width=width, height=height, **build_changes(arguments))
    except ValueError as error:
        raise BlisscamError(str(error)) from None
