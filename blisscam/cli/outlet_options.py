"""The options of `live` that send the gaze to other programs."""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import ExitStack, closing

from blisscam.errors import say
from blisscam.loop.outlets import LslOutlet, OscOutlet, Outlet


def _address(text: str) -> tuple[str, int]:
    found = re.fullmatch(r"(?:\[(\S+)\]|([^\s:/]+)):(\d{1,5})", text, re.A)
    if not found or not 0 < int(found[3]) < 65536:
        raise ArgumentTypeError(f"{text!r} is not of the form HOST:PORT, such as 127.0.0.1:9000")
    return found[1] or found[2], int(found[3])


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("gaze for other programs").add_argument
    meaning = (
        "send VRChat's eye-tracking messages to this address. VRChat listens on 127.0.0.1:9000. "
        "Write an IPv6 address as [::1]:9000"
    )
    add("--osc", type=_address, metavar="HOST:PORT", help=meaning)
    add("--lsl", action="store_true", help="offer a Lab Streaming Layer stream on the network")


def opened(arguments: Namespace, stack: ExitStack) -> list[Outlet]:
    outlets: list[Outlet] = []
    if arguments.osc:
        outlets.append(stack.enter_context(closing(OscOutlet(*arguments.osc))))
    if arguments.lsl:
        source = " ".join(filter(None, (arguments.board, arguments.port, arguments.camera))) or "0"
        outlets.append(stack.enter_context(closing(LslOutlet(source))))
    return outlets


def warn_if_uncalibrated(arguments: Namespace) -> None:
    if (arguments.osc or arguments.lsl) and not arguments.calibration:
        say(
            "Warning: until you calibrate in the view, the gaze that is sent is relative, and its "
            "right is the picture's, which is usually the wearer's left."
        )
