"""Carries out commands, by asking the core."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from golden.link import wire
from golden.link.wire import Kind, Opcode, Status
from golden.modes.table import mode_bodies
from hw.control.interface import COMMAND, REPLY, requests_signature
from hw.lib.layouts import request, requesting


class Dispatcher(wiring.Component):
    """Does one ``command`` at a time, and ends its request once the answer is on its way.

    A good frame is answered by the core, in a request on ``capture``, and nearly all else by
    ``reply``. It waits for either as long as that takes, and drops nothing.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        super().__init__(
            {
                "command": In(request(COMMAND)),
                "requests": Out(requests_signature(config)),
                "capture": Out(request()),
                "reply": Out(REPLY),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        command, core, reply = self.command.payload, self.requests, self.reply.payload
        good, own = command.status == Status.OK, mode_bodies(self.config)
        m.d.comb += [
            core.access.payload.write.eq(command.opcode == Opcode.WRITE),
            core.access.payload.address.eq(command.address),
            core.access.payload.value.eq(command.value),
            core.loaded.payload.eq(good),
            core.fed.payload.eq(good & command.has_body),
            core.mode.payload.eq(command),
        ]
        with m.FSM() as fsm:
            with m.State("IDLE"), m.If(self.command.valid):
                self._start(m)
            requesting(m, "ACCESS", core.access, "ANSWER")
            requesting(m, "CALIBRATE", core.calibrate, "REPLY")
            requesting(m, "CAPTURE", self.capture, "DONE")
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
                m.d.comb += self.command.ready.eq(1)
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

    def _start(self, m: Module) -> None:
        """A command with a bad CRC has already overwritten the old data, so the core is told."""
        command, core = self.command.payload, self.requests
        good = command.status == Status.OK
        m.next = "REPLY"
        with m.Switch(command.opcode):
            with m.Case(Opcode.WRITE, Opcode.READ), m.If(good):
                m.next = "ACCESS"
            with m.Case(Opcode.LOAD):
                m.d.comb += core.loaded.valid.eq(1)
            with m.Case(Opcode.FEEDBACK):
                m.d.comb += core.fed.valid.eq(1)
            with m.Case(Opcode.CALIBRATE), m.If(good):
                m.next = "CALIBRATE"
            with m.Case(Opcode.FRAME8, Opcode.FRAME16):
                m.d.comb += core.forget.eq(~good)
                with m.If(good):
                    m.next = "CAPTURE"
            if own := mode_bodies(self.config):
                with m.Case(*own):
                    m.next = "MODE"
