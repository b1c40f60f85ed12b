"""The payloads that pass between blocks."""

from typing import Any

from amaranth import Mux, Shape, Value
from amaranth.lib import data, stream

from golden.config import Config
from golden.records import Record


def from_record(layout: Record) -> data.StructLayout:
    """A record of the specification as bits, its first byte lowest."""
    fields = {name: layout[name] for name in layout.names or ()}
    return data.StructLayout({k: Shape(8 * f.itemsize, f.kind == "i") for k, f in fields.items()})


def roi_layout(config: Config) -> data.StructLayout:
    """A rectangle on the sensor: ordered, with both corners included."""
    x, y = range(config.width), range(config.height)
    return data.StructLayout({"x0": x, "y0": y, "x1": x, "y1": y})


def pixel_layout(pixel_bits: int) -> data.StructLayout:
    """One pixel of an ROI in readout order. ``value`` is 0 unless ``sampled``."""
    return data.StructLayout({"value": pixel_bits, "sampled": 1, "last": 1})


def strobed(payload: Any) -> stream.Signature:
    """A stream whose receiver takes every transfer."""
    return stream.Signature(payload, always_ready=True)


def call(arguments: Any = 0) -> stream.Signature:
    """A request for work: ``valid`` asks for it, and ``ready`` says that it is done.

    The arguments hold still meanwhile, as on any stream, so the block needs no copy of them.
    """
    return stream.Signature(arguments)


def at_most(value: Value, limit: int) -> Value:
    return Mux(value > limit, limit, value)


def clipped(value: Value, bits: int) -> Value:
    inside = Mux(value[bits:].any(), (1 << bits) - 1, value[:bits])
    return Mux(value[-1], 0, inside) if value.shape().signed else inside
