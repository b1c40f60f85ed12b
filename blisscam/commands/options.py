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


def add_build(parser: ArgumentParser) -> None:
    default, group = Config(), parser.add_argument_group("the sensor's build")
    group.add_argument(
        "--size",
        type=integers("WxH", "x"),
        default=(default.width, default.height),
        metavar="WxH",
        help=f"pixels (default {default.width}x{default.height})",
    )
    for name, meaning in (
        ("pixel_bits", "8 or 10"),
        ("array_size", "side of the systolic array: 2, 4, 8 or 16"),
        ("weight_bytes", "size of the weight memory"),
        ("activation_bytes", "size of the activation memory"),
    ):
        group.add_argument(
            f"--{name.replace('_', '-')}",
            type=int,
            default=getattr(default, name),
            metavar="N",
            help=f"{meaning} (default %(default)s)",
        )


def build_of(arguments: Namespace) -> Config:
    names = ("pixel_bits", "array_size", "weight_bytes", "activation_bytes")
    width, height = arguments.size
    try:
        return Config(width=width, height=height, **{n: getattr(arguments, n) for n in names})
    except ValueError as error:
        raise BlisscamError(str(error)) from None
