"""The options of the imager and events tops, for `verilog` and `asic`."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from typing import Any

from blisscam.cli import options
from blisscam.errors import BlisscamError, reporting
from golden import event_sensor, image_sensor

_OF_THE_EYE_TRACKER = {"built": "with"} | {
    name: name.replace("_", "-")
    for name in ("csi2", "csi2_raw8", "gate_clock", "with_pixels", "fit", *options.BUILD)
}
"""Each option's flag, by the name of its argument."""


def add_banks(parser: ArgumentParser) -> None:
    size = "{}x{}".format(*event_sensor.DEFAULT_SIZE)
    meaning = f"split the events top, of {size} pixels by default, into this many banks of rows"
    default = f"(default {event_sensor.DEFAULT_BANKS}, or 1 if that does not divide the rows)"
    parser.add_argument("--banks", type=int, metavar="N", help=f"{meaning} {default}")


def build_of_top(arguments: Namespace) -> dict[str, Any]:
    """The ``config`` and any ``banks`` to export. Refuses options that the top does not take."""
    top, build, banks = arguments.top, options.build_of(arguments), arguments.banks
    if banks is not None and top != "events":
        raise BlisscamError("only the events top has banks; add --top events, or leave --banks out")
    if top not in ("imager", "events"):
        return {"config": build.config(chip=top == "chip")}
    for name, flag in _OF_THE_EYE_TRACKER.items():
        if vars(arguments).get(name) and (top, name) != ("imager", "pixel_bits"):
            raise BlisscamError(f"the {top} top has no use for --{flag}; leave it out")
    with reporting(ValueError):
        if top == "imager":
            image_sensor.require_size(config := build.config())
            return {"config": config}
        config = replace(build, size=build.size or event_sensor.DEFAULT_SIZE).config()
        if banks is None:
            banks = 1 if config.height % event_sensor.DEFAULT_BANKS else event_sensor.DEFAULT_BANKS
        event_sensor.require_size(config, banks)
    return {"config": config, "banks": banks}
