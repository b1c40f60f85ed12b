"""What the token rings deliver, and in which order."""

from collections.abc import Mapping

import numpy as np

from golden.config import Config
from golden.modes.events import formats
from golden.modes.events.formats import OCTET
from golden.modes.events.packet import EventPacket
from golden.rle import Codes, Mask


def longest_wait(columns: int, rows: int) -> int:
    """Cycles that a request can wait in a bank whose channel never stalls.

    The request has to reach its row's edge and from there the token. In each row, the edge's
    request goes back along the ring to the token, and the token comes forward.
    """
    return columns + rows + (rows + 1) * (2 * columns + 2)


def read_events(
    image: Codes, events: Mask, brighter: Mask, registers: Mapping[str, int], config: Config
) -> EventPacket:
    """The token starts at the top left, so groups come row by row, as do the octets of each."""

    def octets(plane: np.ndarray) -> np.ndarray:
        return np.pad(plane, ((0, 0), (0, -config.width % OCTET))).reshape(config.height, -1, OCTET)

    flags, rose = (
        np.packbits(octets(plane), axis=2, bitorder="little")[..., 0]
        for plane in (events, events & brighter)
    )
    y, octet = np.nonzero(flags | registers["frame_scan"])
    order = np.lexsort((octet, y, octet * OCTET // config.event_group, y // config.event_group))
    y, octet = y[order], octet[order]
    columns = {"octet": octet, "y": y, "events": flags[y, octet], "rose": rose[y, octet]}
    if lit := registers["event_intensity"]:
        columns["codes"] = octets(image)[y, octet]
    records = np.zeros(len(y), formats.LIT_RECORD if lit else formats.RECORD)
    for name, column in columns.items():
        records[name] = column
    return EventPacket(registers["frame"], config.width, config.height, config.pixel_bits, records)
