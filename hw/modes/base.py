"""What a mode is to the rest of the sensor."""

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
    """What is left to do when a mode has done its part."""

    PART = 0
    """Nothing: a packet is sent, and the frame goes on."""
    FRAME = 1
    """A frame's last packet is sent."""
    FED = 2
    """A frame's last packet is sent, and the mode has written new feedback."""
    LOST = 3
    """A frame's last packet is sent, and there is no feedback for the next."""
    SAMPLES = 4
    """The packet is begun, and the frame's samples are to end it."""
    REPLY = 5
    """No packet is sent: a plain reply is due."""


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
    """Every mode's ports: the broadcast, and those below. What it leaves alone costs nothing.

    ``run``, ``outcome``
        The request to answer a frame or a command, and at its end what is left to do.
    ``status``
        For the plain reply to a command that the parser found nothing wrong with.
    ``message``, ``scan``, ``pixels``, ``sweep``, ``lines``, ``feedback``
        During the request it has the transmitter, the front end and the NPU's feedback to itself.
        It may sweep only if the front end has a bus for that, of ``line_pixels``.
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
        """Offer ``bits`` a byte per clock, lowest first. The result is high as the top one goes."""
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
