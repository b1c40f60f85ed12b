"""Lets commands arrive at any time in a sensor that runs free."""

from typing import Any

from amaranth import Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden.config import Config
from hw.lib.ram import block_ram
from hw.link.control import bodies_signature, requests_signature


class BetweenFrames(wiring.Component):
    """Stands between a control port and the core, and changes nothing while ``in_frame`` is high.

    Writes and calibrations wait for the frame's end, and reads do not. Feedback is kept in a RAM,
    and copied at a cell a clock, with ``copying`` high, once it is whole and no frame runs. The
    first byte of a program withdraws the old one, so no frame uses half of each.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        bodies, requests = bodies_signature(config), requests_signature(config)
        super().__init__(
            {
                "host_bodies": In(bodies),
                "host": In(requests),
                "bodies": Out(bodies),
                "requests": Out(requests),
                "in_frame": In(1),
                "copying": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        host, core, program = self.host, self.requests, self.host_bodies.program
        connect(m, flipped(program), flipped(self.bodies.program))
        _admit(m, host.access, core.access, ~self.in_frame | ~host.access.payload.write)
        _admit(m, host.calibrate, core.calibrate, ~self.in_frame)
        forgetting = Signal()
        m.d.sync += forgetting.eq(host.forget | forgetting & self.in_frame)
        m.d.comb += [
            host.status.eq(core.status),
            host.value.eq(core.value),
            core.forget.eq(forgetting & ~self.in_frame),
            core.loaded.valid.eq(host.loaded.valid | program.valid),
            core.loaded.payload.eq(host.loaded.payload & ~program.valid),
        ]
        self._keep_feedback(m)
        return m

    def _keep_feedback(self, m: Module) -> None:
        """The copy outruns any new feedback that follows it into the RAM."""
        arriving, out, fed = self.host_bodies.feedback, self.bodies.feedback, self.requests.fed
        write, read = block_ram(m, "feedback", 8, self.config.cells)
        pending = Signal()
        whole = Signal()
        m.d.comb += [
            write.en.eq(arriving.valid),
            write.addr.eq(arriving.payload.cell),
            write.data.eq(arriving.payload.value),
            out.payload.value.eq(read.data),
        ]
        m.d.sync += [out.valid.eq(0), out.payload.cell.eq(read.addr)]
        with m.FSM() as fsm:
            with m.State("IDLE"), m.If(pending & ~self.in_frame & ~arriving.valid):
                m.d.sync += [pending.eq(0), read.addr.eq(0)]
                m.d.comb += [fed.valid.eq(1), fed.payload.eq(whole)]
                with m.If(whole):
                    m.next = "COPY"
            with m.State("COPY"):
                m.d.sync += [out.valid.eq(1), read.addr.eq(read.addr + 1)]
                with m.If(read.addr == self.config.cells - 1):
                    m.next = "IDLE"
        m.d.comb += self.copying.eq(fsm.ongoing("COPY"))
        with m.If(arriving.valid):  # Newer feedback overwrites what is still waiting.
            m.d.sync += pending.eq(0)
        with m.If(self.host.fed.valid):
            m.d.sync += [pending.eq(1), whole.eq(self.host.fed.payload)]


def _admit(m: Module, asked: stream.Interface, passed: stream.Interface, may_begin: Value) -> None:
    begun = Signal()
    m.d.sync += begun.eq(passed.valid & ~passed.ready)
    m.d.comb += [passed.valid.eq(asked.valid & (begun | may_begin)), asked.ready.eq(passed.ready)]
    m.d.comb += passed.payload.eq(asked.payload)
