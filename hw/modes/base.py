"""The interface between an optional mode and the rest of the sensor."""

from enum import IntEnum
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from golden.link import wire
from golden.link.records import Record
from golden.registers import Access
from hw.control.interface import COMMAND, body_layout
from hw.control.registers import group_layout
from hw.lib.layouts import from_record, request, valid_only
from hw.link.transmitter import BYTES
from hw.pixel_ctrl.event_pool import cell_layout
from hw.pixel_ctrl.front_end import front_end_signature, scan_layout


class Outcome(IntEnum):
    """What the sequencer must do when a mode has finished a request."""

    PART = 0
    """Nothing. The mode has sent a packet, and the frame continues."""
    FRAME = 1
    """End the frame. The mode has sent the frame's last packet."""
    FED = 2
    """End the frame, and use the feedback that the mode has written."""
    LOST = 3
    """End the frame, and invalidate the feedback."""
    SAMPLES = 4
    """Append the frame's samples to the packet that the mode has begun."""
    REPLY = 5
    """Send a plain reply. The mode has sent no packet."""


FRAME_REQUEST = wiring.Signature(
    {"wanted": In(1), "samples": In(1), "run": Out(request()), "outcome": In(Outcome)}
)
"""From the sequencer: whether a mode wants frames, and their samples; and the request for one."""


def broadcast_signature(config: Config) -> wiring.Signature:
    """What every mode is told, whether or not it has a request.

    ``expose``, ``changes``
        A new frame, and then its events row by row.
    ``chosen``, ``source``
        The frame's ROI and θ, for a mode that samples.
    ``command``, ``body``, ``length``
        The last command. A mode gets a request for those of its own that were refused, too.
    """
    body = body_layout(config)
    return wiring.Signature(
        {
            "settings": In(group_layout(config, Access.SETTING)),
            "expose": In(1),
            "changes": In(valid_only(data.StructLayout({"event": 1, "rose": 1}))),
            "chosen": In(scan_layout(config)),
            "source": In(wire.RoiSource),
            "command": In(COMMAND),
            "body": In(valid_only(body)),
            "length": In(body["offset"].shape),
        }
    )


def mode_members(config: Config, line_pixels: int) -> dict[str, wiring.Member]:
    front_end = front_end_signature(config, line_pixels=line_pixels).flip().members
    return (
        dict(broadcast_signature(config).members)
        | {name: front_end[name] for name in ("scan", "pixels", "sweep", "lines")}
        | {"run": In(request()), "outcome": Out(Outcome), "status": Out(wire.Status)}
        | {"message": Out(BYTES), "feedback": Out(valid_only(cell_layout(config)))}
    )


class Mode(wiring.Component):
    """The base class of every mode. Its ports are those of `broadcast_signature` and those below.

    - ``run`` requests an answer to a frame or a command. ``outcome`` is valid as the request ends.
    - ``status`` goes into the plain reply, if the parser found no fault in the command.
    - ``message`` (the transmitter), ``scan``, ``pixels``, ``sweep`` and ``lines`` (the front end),
      and ``feedback`` (the NPU) belong to the mode during the request. It may use ``sweep`` only if
      the front end has a parallel bus, which is ``line_pixels`` wide.

    A port that a mode does not use costs no logic.
    """

    def __init__(self, config: Config, line_pixels: int = 0) -> None:
        self.config, self.line_pixels = config, line_pixels
        super().__init__(mode_members(config, line_pixels))


def header_bits(layout: Record, kind: wire.Kind, mode: Mode, **fields: Any) -> Value:
    """A packet's header. The fields that all packets begin with come from ``mode``."""
    common = {"version": wire.VERSION, "kind": kind, "frame": mode.settings.frame}
    size = {"width": mode.config.width, "height": mode.config.height}
    return record_bits(layout, **common | size | fields)


def record_bits(layout: Record, **fields: Any) -> Value:
    return Cat(padded(fields[name], field.width) for name, field in from_record(layout))


def padded(value: Any, bits: int) -> Value:
    return Cat(Value.cast(value), Const(0, bits))[:bits]


class Sender:
    """Sends values of up to ``longest`` bytes on ``message``, from the states of an FSM."""

    def __init__(self, m: Module, message: stream.Interface, longest: int) -> None:
        self._m, self._message = m, message
        self._index = Signal(range(longest), name="index")

    def send(self, bits: Value, *, last: Any = 0, when: Any = 1) -> Value:
        """Offers ``bits`` a byte per clock, lowest first. Returns a strobe for the last byte."""
        m, message, index = self._m, self._message, self._index
        at_top = index == len(bits) // 8 - 1
        m.d.comb += [
            message.valid.eq(when),
            message.payload.byte.eq(bits.word_select(index, 8)),
            message.payload.last.eq(at_top & last),
        ]
        with m.If(when & message.ready):
            m.d.sync += index.eq(Mux(at_top, 0, index + 1))
        return when & message.ready & at_top
