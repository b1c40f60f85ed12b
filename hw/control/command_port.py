"""The control port for a stream of command bytes."""

from typing import Any

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden.config import Config
from golden.link import wire
from golden.link.wire import Kind, Opcode, Status
from golden.modes.table import mode_bodies
from hw.control.commands import CommandParser
from hw.control.interface import REPLY, control_signature, payload_signature
from hw.lib.layouts import requesting, valid_only, view
from hw.link.receiver import Deframer
from hw.pixel_ctrl.front_end import FRAMES


class CommandPort(wiring.Component):
    """Takes framed commands on ``rx``, and turns each into requests on ``control``.

    It handles one command at a time, and ``rx`` stalls until that command's ``reply`` is taken. It
    waits for the core as long as necessary, and drops nothing.

    With ``frames``, it is also the source of frames. A frame's pixels leave on ``scene``, its
    packet is its only answer, and the next command waits while ``hold`` is high. A refused frame
    takes no frame number. Without ``frames``, every frame is refused. With ``registers_only``,
    every command but READ and WRITE is refused.
    """

    def __init__(self, config: Config, *, frames: bool, registers_only: bool = False) -> None:
        self.config, self._has_frames = config, frames
        self.parser = CommandParser(config, frames=frames, registers_only=registers_only)
        super().__init__(
            {
                "rx": In(stream.Signature(8)),
                "control": Out(control_signature(config)),
                "reply": Out(REPLY),
                "frames": Out(FRAMES),
                "scene": Out(valid_only(config.pixel_bits)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.deframer = deframer = Deframer()
        m.submodules.parser = parser = self.parser
        command, core, reply = parser.command.payload, self.control, self.reply.payload
        good, own = command.status == Status.OK, mode_bodies(self.config)
        connect(m, flipped(self.rx), deframer.rx)
        connect(m, deframer.message, parser.message)
        connect(m, parser.scene, flipped(self.scene))
        connect(m, parser.payload, flipped(view(core, payload_signature(self.config))))
        m.d.comb += [
            parser.hold.eq(core.hold & self._has_frames),
            self.frames.expose.eq(parser.expose),
            core.access.payload.write.eq(command.opcode == Opcode.WRITE),
            core.access.payload.address.eq(command.address),
            core.access.payload.value.eq(command.value),
            core.program_done.payload.eq(good),
            core.feedback_done.payload.eq(good & command.has_body),
            core.mode.payload.eq(command),
        ]
        with m.If(self.frames.capture.ready):
            m.d.sync += self.frames.capture.valid.eq(0)
        with m.FSM() as fsm:
            with m.State("IDLE"), m.If(parser.command.valid):
                self._dispatch(m)
            requesting(m, "ACCESS", core.access, "ANSWER")
            requesting(m, "CALIBRATE", core.calibrate, "REPLY")
            if own:
                with m.State("MODE"):
                    m.d.comb += core.mode.valid.eq(1)
                    with m.If(core.mode.ready & core.mode_replies):
                        m.next = "REPLY"
                    with m.Elif(core.mode.ready):
                        m.next = "DONE"
            requesting(m, "ANSWER", self.reply, "DONE")
            requesting(m, "REPLY", self.reply, "DONE")
            with m.State("DONE"):
                m.d.comb += parser.command.ready.eq(1)
                m.next = "IDLE"

        m.d.comb += [reply.version.eq(wire.VERSION), reply.kind.eq(Kind.REPLY)]
        m.d.comb += reply.opcode.eq(command.opcode)
        with m.If(fsm.ongoing("ANSWER")):
            m.d.comb += [reply.status.eq(core.status), reply.value.eq(core.value)]
        with m.Elif(good & command.opcode.matches(*own) if own else 0):
            m.d.comb += reply.status.eq(core.mode_status)
        with m.Else():
            m.d.comb += reply.status.eq(command.status)
        return m

    def _dispatch(self, m: Module) -> None:
        """A command with a bad CRC has already overwritten the old data, so the core is told."""
        command, core = self.parser.command.payload, self.control
        good = command.status == Status.OK
        m.next = "REPLY"
        with m.Switch(command.opcode):
            with m.Case(Opcode.WRITE, Opcode.READ), m.If(good):
                m.next = "ACCESS"
            with m.Case(Opcode.LOAD):
                m.d.comb += core.program_done.valid.eq(1)
            with m.Case(Opcode.FEEDBACK):
                m.d.comb += core.feedback_done.valid.eq(1)
            with m.Case(Opcode.CALIBRATE), m.If(good):
                m.next = "CALIBRATE"
            with m.Case(Opcode.FRAME8, Opcode.FRAME16):
                m.d.comb += core.invalidate.eq(~good)
                with m.If(good & self._has_frames):
                    m.d.sync += self.frames.capture.valid.eq(1)
                    m.next = "DONE"
            if own := mode_bodies(self.config):
                with m.Case(*own):
                    m.next = "MODE"
