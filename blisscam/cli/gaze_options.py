"""The options that the gaze commands share."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable

from blisscam.errors import BlisscamError
from blisscam.files.arguments import within
from blisscam.tracking.gaze.targets import Display

WIDEST = 2.75
"""The most that half a screen's side may be, divided by its distance. This is 70 degrees, and more
means that a length is in the wrong unit."""


def add_focal_length(add: Callable[..., object]) -> None:
    meaning = (
        "the camera's focal length, in the input's pixels (default: fitted); it helps after a slip"
    )
    add("--focal-length", type=within(10, 10**6, float), metavar="PIXELS", help=meaning)


def add_slip_filter(add: Callable[..., object]) -> None:
    meaning = "do not detect slips of the headset; treat every pupil movement as a change of gaze"
    add("--no-slip-filter", dest="slip_filter", action="store_false", help=meaning)


def add_display(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("for targets given as screen_x and screen_y").add_argument
    add("--screen-pixels", type=_sides, metavar="WxH", help="the screen's resolution")
    add("--screen-mm", type=_sides, metavar="WxH", help="the size of the screen's picture")
    meaning = "the distance from the eye to the middle of the screen"
    add("--distance-mm", type=within(10, 10**5, float), metavar="D", help=meaning)


def display_of(arguments: Namespace) -> Display | None:
    pixels, size, distance = given = (
        arguments.screen_pixels,
        arguments.screen_mm,
        arguments.distance_mm,
    )
    if not any(given):
        return None
    if not all(given):
        raise BlisscamError("--screen-pixels, --screen-mm and --distance-mm go together; give all")
    screen = size[0] / 2 / distance, size[1] / 2 / distance
    if not 0.05 < max(screen) < WIDEST:
        raise BlisscamError(
            f"a screen of {size[0]:g}x{size[1]:g} at {distance:g} fills too much or too little of "
            "the view; give --screen-mm and --distance-mm both in millimetres"
        )
    return Display(screen, pixels)


def _sides(text: str) -> tuple[float, float]:
    try:
        width, height = map(within(1, 10**5, float), text.lower().split("x"))
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not of the form WxH") from None
    return width, height
