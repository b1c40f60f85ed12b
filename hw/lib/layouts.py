"""The payloads that pass between blocks."""

from typing import Any

from amaranth import Module, Mux, Shape, Value
from amaranth.hdl import ShapeLike
from amaranth.lib import data, stream, wiring

from golden.config import Config
from golden.link.records import Record
from golden.link.wire import RAW
from golden.registers import POWER_UP_BITS, THETAS

THETA = range(THETAS)
ONES = range(POWER_UP_BITS + 1)
"""How many of a pixel's power-up bits are 1."""
RICE = range(RAW + 1)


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


def valid_only(payload: ShapeLike) -> stream.Signature:
    """A stream whose receiver takes every transfer."""
    return stream.Signature(payload, always_ready=True)


def request(arguments: ShapeLike = 0) -> stream.Signature:
    """A request and its acknowledge: ``valid`` asks for work, and ``ready`` says that it is done.

    The arguments hold still meanwhile, as on any stream, so the block needs no copy of them.
    """
    return stream.Signature(arguments)


def requesting(m: Module, state: str, port: stream.Interface, following: str) -> None:
    """A state of an FSM that makes a request on ``port``, and lasts until it is acknowledged."""
    with m.State(state):
        m.d.comb += port.valid.eq(1)
        with m.If(port.ready):
            m.next = following


def view(block: Any, signature: wiring.Signature) -> wiring.PureInterface:
    """Those of a block's ports that ``signature`` names, as one interface for ``connect``."""
    ports = signature.create()
    vars(ports).update({name: getattr(block, name) for name in signature.members})
    return ports


def copy_fields(target: data.View, source: data.View) -> list[Any]:
    """Statements that give each field of ``target`` the field of that name in ``source``."""
    return [target[name].eq(source[name]) for name, _ in target.shape()]


def at_most(value: Value, limit: int) -> Value:
    return Mux(value > limit, limit, value)


def clipped(value: Value, bits: int) -> Value:
    inside = Mux(value[bits:].any(), (1 << bits) - 1, value[:bits])
    return Mux(value[-1], 0, inside) if value.shape().signed else inside
