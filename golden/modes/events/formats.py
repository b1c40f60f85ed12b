"""The event readout's registers and packet. docs/events.md describes them."""

from golden.config import Config
from golden.link.records import Setting, record
from golden.link.wire import COMMON, Mode
from golden.modes.table import Interface

OCTET = 8
"""Neighbours in a row that share a record. The first is bit 0 of its flags."""

HEADER = record(**COMMON, pixel_bits="u1", intensity="u1")
RECORD = record(octet="u1", y="u2", events="u1", rose="u1")
LIT_RECORD = record(octet="u1", y="u2", events="u1", rose="u1", codes=f"{OCTET}u2")
TRAILER = record(records="u4")

TIMED_HEADER = record(**COMMON, time_us="u8")
TIMED_RECORD = record(octet="u1", y="u2", events="u1", rose="u1", time="u4")
"""Of the events top. ``time`` is the low ``STAMP_BITS`` of a clock of ``TIME_BITS``."""
STAMP_BITS, TIME_BITS = 32, 48
MAX_RECORDS, LINGER_BITS = 64, 13


def settings(config: Config) -> list[Setting]:
    return [
        ("event_intensity", 1, 0, "1: each record carries its pixels' codes"),
        ("frame_scan", 1, 0, "1: every record is sent, with or without an event"),
    ]


def constants(config: Config) -> list[tuple[int, str, int, str]]:
    return [(0x28, "event_group", config.event_group, "Side of the square of pixels at one server")]


INTERFACE = Interface(
    option="events", first_register=0x58, settings=settings, constants=constants, number=Mode.EVENTS
)
