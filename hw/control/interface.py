"""What any control port asks of the core."""

from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from golden.link import wire
from golden.link.wire import Status
from golden.modes.table import mode_bodies
from hw.control.registers import ACCESS
from hw.lib.layouts import from_record, request, valid_only
from hw.pixel_ctrl.event_pool import cell_layout
from hw.systolic.buffers import program_byte_layout

COMMAND = data.StructLayout(
    {"opcode": 8, "status": Status, "has_body": 1, "address": 8, "value": 32}
)
REPLY = stream.Signature(from_record(wire.REPLY))


def body_layout(config: Config) -> data.StructLayout:
    """A byte of a mode's command."""
    longest = max((lengths[-1] for lengths in mode_bodies(config).values()), default=0)
    return data.StructLayout({"offset": range(longest + 1), "value": 8})


def payload_signature(config: Config) -> wiring.Signature:
    """The data that commands carry, a byte per clock.

    ``program``, ``feedback``
        For the NPU's memories.
    ``body``, ``length``
        The bytes of a mode's own command, and then their number.
    """
    body = body_layout(config)
    return wiring.Signature(
        {
            "program": Out(valid_only(program_byte_layout(config))),
            "feedback": Out(valid_only(cell_layout(config))),
            "body": Out(valid_only(body)),
            "length": Out(body["offset"].shape),
        }
    )


def control_signature(config: Config) -> wiring.Signature:
    """The interface from any control port to the core, with directions as seen from the port.

    It has the streams of `payload_signature`, and these requests:

    ``access``, ``status``, ``value``
        A register's read or write, and its result.
    ``program_done``, ``feedback_done``
        The program, or the feedback, has ended. The payload is 1 to use it, and 0 to withdraw it.
    ``invalidate``
        A strobe: a frame was refused, so the next has no events.
    ``calibrate``
        Measure the rate table.
    ``mode``, ``mode_replies``, ``mode_status``
        A mode's own command. As it ends, the mode says whether to send a reply, and with what
        status.
    ``hold``
        A frame is in progress. A port that has no buffer for payloads must not start a command.
    """
    return wiring.Signature(
        dict(payload_signature(config).members)
        | {
            "access": Out(request(ACCESS)),
            "status": In(Status),
            "value": In(32),
            "program_done": Out(valid_only(1)),
            "feedback_done": Out(valid_only(1)),
            "invalidate": Out(1),
            "calibrate": Out(request()),
            "mode": Out(request(COMMAND)),
            "mode_replies": In(1),
            "mode_status": In(Status),
            "hold": In(1),
        }
    )
