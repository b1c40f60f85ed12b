"""Functional coverage: the corner cases that the benches must meet, and a record of those met.

A bench notes a case from the traffic that it really sent or saw, so random stimulus that drifts
away from a corner shows in `make coverage`.
"""

from functools import cache
from pathlib import Path

from golden.link.wire import MAX_RICE, RAW, RoiSource, Status
from golden.modes.centroid.formats import Verdict
from golden.modes.coded.formats import Fault, Source
from golden.modes.image.formats import ORDERS, Stage
from golden.timing import Phase

RECORD = "corners.txt"

CORNERS = {
    "θ": range(16),
    "ROI source": [source.name for source in RoiSource],
    "ROI": ["one pixel", "one row", "one column", "whole", "inverted", "off the sensor"],
    "reply": [status.name for status in Status],
    "samples": ["none", "some", "all"],
    "reset": ["in capture", "before the packet", "in the packet"],
    "reset in a phase": [phase.line for phase in Phase],
    "chip": ["late host", "stalled link", "cut command"],
    "every pair of commands": ["link", "chip", "camera"],
    "wrap": ["frame number", "cycle counter"],
    "write": ["right behind a frame", "inside a frame"],
    "corrupt program": ["ends", "times out"],
    "stream": ["stalled", "back to back", "stalled for 1,000 cycles"],
    "Rice parameter": [*range(MAX_RICE + 1), RAW],
    "run": ["0", "max - 1", "max", "max + 1", "2 max"],
    "last code word ends at bit": range(32),
    "sampled value": ["0", "full scale"],
    "code words": ["sound", "malformed"],
    "rounding": ["tie down", "tie up", "negative tie", "saturated high", "saturated low"],
    "shift": [0, 47],
    "COBS block": ["empty", "full"],
    "centroid": [verdict.name for verdict in Verdict],
    "mask fault": [fault.name for fault in Fault],
    "mask source": [source.name for source in Source],
    "Bayer order": ORDERS,
    "bypassed": [stage.name for stage in Stage],
    "token": ["wraps round a row", "wraps round the rows"],
}


def note(group, cases):
    """Records that a corner case was met.

    ``cases`` is one case, or a dict from cases to whether each was met.
    """
    for case, applies in cases.items() if isinstance(cases, dict) else [(cases, True)]:
        if applies:
            _record(group, case)


@cache
def _record(group, case):
    assert case in CORNERS[group], f"{case!r} is not listed under {group!r}"
    with Path(RECORD).open("a", encoding="utf-8") as file:
        file.write(f"{group}\t{case}\n")
