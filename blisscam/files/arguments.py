"""Numbers as they are typed on the command line."""

from argparse import ArgumentTypeError
from collections.abc import Callable
from typing import Any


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
