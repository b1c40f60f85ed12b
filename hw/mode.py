"""What a mode is to the rest of the sensor."""

from enum import IntEnum
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from golden import wire
from golden.config import Config
from golden.records import Record
from golden.registers import Access
from hw.layouts import call, from_record, pixel_layout, strobed
from hw.link.commands import COMMAND, body_layout
from hw.link.registers import group_layout
from hw.link.transmitter import BYTES
from hw.pixel_ctrl.front_end import scan_layout


class Outcome(IntEnum):
    """What is left for the sequencer when a mode has done its part."""

    PART = 0
    """Nothing: a packet is sent, and the frame goes on."""
    FRAME = 1
    """A frame's last packet is sent."""
    FED = 2
    """So it is, and the mode has written the feedback."""
    LOST = 3
    """So it is, and the feedback is void."""
    SAMPLES = 4
    """The packet is begun, and the frame's samples are to end it."""
    REPLY = 5
    """No packet is sent: a plain reply is due."""


ENDS_FRAME = (Outcome.FRAME, Outcome.FED, Outcome.LOST)


def mode_members(config: Config, *, scans: bool = True) -> dict[str, wiring.Member]:
    """In a call of ``run`` a mode has the link to itself, and if it ``scans`` the front end too."""
    front_end = {
        "scan": Out(call(scan_layout(config))),
        "pixels": In(stream.Signature(pixel_layout(config.pixel_bits))),
    }
    return {
        "run": In(call()),
        "outcome": Out(Outcome),
        "settings": In(group_layout(config, Access.SETTING)),
        "message": Out(BYTES),
    } | (front_end if scans else {})


def command_members(config: Config) -> dict[str, wiring.Member]:
    """For a mode with commands of its own, which is called for the refused ones too.

    ``status`` goes into its plain reply to a command that the parser found nothing wrong with.
    """
    body = body_layout(config)
    arrived = {
        "command": In(COMMAND),
        "body": In(strobed(body)),
        "length": In(body["offset"].shape),
    }
    return arrived | {"status": Out(3)}


def header_bits(layout: Record, kind: wire.Kind, mode: Any, **fields: Any) -> Value:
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

    def __init__(self, m: Module, message: Any, longest: int) -> None:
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
