"""Options that several commands share."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from blisscam.coded.programs import require_riscv
from blisscam.errors import BlisscamError
from golden.config import OPTIONS, Config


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


def add_with(parser: Any) -> None:
    parser.add_argument(
        "--with", dest="built", nargs="+", choices=OPTIONS, default=[], help="modes to build in"
    )


def changed(config: Config, arguments: Namespace, **changes: Any) -> Config:
    """With the options that ``arguments`` want built, too."""
    if "riscv" in getattr(arguments, "built", ()):
        require_riscv()
    try:
        return replace(config, **changes | dict.fromkeys(getattr(arguments, "built", ()), True))
    except ValueError as error:
        raise BlisscamError(str(error)) from None


def build_changes(arguments: Namespace) -> dict[str, Any]:
    return {name: value for name in _BUILD if (value := getattr(arguments, name)) is not None}


def build_of(arguments: Namespace) -> Config:
    width, height = arguments.size or (Config.width, Config.height)
    return changed(Config(), arguments, width=width, height=height, **build_changes(arguments))
