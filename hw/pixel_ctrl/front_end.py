"""What the rest of the sensor sees of a pixel array, however that is built."""

from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from hw.lib.layouts import THETA, pixel_layout, request, roi_layout, valid_only, view


def scan_layout(config: Config) -> data.StructLayout:
    return data.StructLayout({"roi": roi_layout(config), "theta": THETA, "convert_all": 1})


def sample_bus(config: Config) -> data.ArrayLayout:
    """One column of the array: each pixel's code, under a bit that says it was sampled."""
    return data.ArrayLayout(config.pixel_bits + 1, config.height)


def sweep_members(config: Config) -> dict[str, wiring.Member]:
    """A request on ``sweep`` gives every column of a chip's array on ``lines``, each at once."""
    members = {"sweep": In(request()), "lines": Out(stream.Signature(sample_bus(config)))}
    return members if config.chip else {}


def front_end_signature(config: Config) -> wiring.Signature:
    """Between any front end and the core, as the front end has it.

    ``sigma``, ``events``, ``rose``
        A bit for each pixel of a new frame, row by row: it changed by more than σ; and upwards.
    ``scan``, ``pixels``
        Power up, sample and read out an ROI of the frame, column by column.
    ``seed``, ``frame``
        They select the power-up bits where those are not true noise, and hold still in a scan.

    A chip's array gives its events a row at a time, and converts only once a frame, in a request of
    ``sample``. Its scans just read, unless ``resample`` asks for new power-up bits in each.
    """
    members = {
        "sigma": In(config.pixel_bits),
        "events": Out(stream.Signature(config.width) if config.chip else valid_only(1)),
        "rose": Out(1),
        "scan": In(request(scan_layout(config))),
        "pixels": Out(stream.Signature(pixel_layout(config.pixel_bits))),
        "seed": In(32),
        "frame": In(32),
    }
    if config.chip:
        members |= {"sample": In(request(scan_layout(config))), "resample": In(1)}
    return wiring.Signature(members | sweep_members(config))


class FrontEnd(wiring.Component):
    """A front end whose frames are started from outside. ``core`` gathers its ports to the core.

    ``expose``
        A one-cycle strobe, given while no scan runs: a new frame replaces the last.
    ``scene``
        That frame's codes, row by row. A front end that sees real light ignores them.

    ``pins`` are its lines to the analog side, which a top passes on as its own.
    """

    def __init__(self, config: Config, **pins: wiring.Member) -> None:
        if config.chip:
            raise ValueError("chip must be left out of this build; hw.chip.Chip is that top")
        self.config, self.pins = config, pins
        inner = front_end_signature(config)
        fed = {"expose": In(1), "scene": In(valid_only(config.pixel_bits))}
        super().__init__(fed | dict(inner.members) | pins)
        self.core = view(self, inner)
