"""What the rest of the sensor sees of a pixel array, however that is built."""

from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from hw.layouts import call, pixel_layout, roi_layout, strobed


def scan_layout(config: Config) -> data.StructLayout:
    return data.StructLayout({"roi": roi_layout(config), "theta": 4, "convert_all": 1})


def front_end_members(config: Config) -> dict[str, wiring.Member]:
    """The ports of every front end.

    ``expose``
        A one-cycle strobe, given while no scan runs: a new frame replaces the last.
    ``sigma``, ``events``
        After ``expose``, one bit for each pixel, row by row: it changed by more than σ.
    ``scan``, ``pixels``
        Power up, sample and read out an ROI of the frame, column by column.
    """
    return {
        "expose": In(1),
        "sigma": In(config.pixel_bits),
        "events": Out(strobed(1)),
        "scan": In(call(scan_layout(config))),
        "pixels": Out(stream.Signature(pixel_layout(config.pixel_bits))),
    }
