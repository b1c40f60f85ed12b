"""This mode's options for `blisscam run`."""

from argparse import ArgumentParser

from blisscam.modes.base import BOARD, Run

RUNS = {"events": Run("blisscam.modes.events.run", "events", "intensity frame_scan", BOARD)}


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("--mode events").add_argument
    add("--intensity", action="store_true", help="also send the pixels' codes with each event")
    add("--frame-scan", action="store_true", help="send every pixel, with or without an event")
