"""Lets commands arrive at any time in a sensor that runs free."""

from typing import Any

from amaranth import Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden.config import Config
from hw.control.interface import bodies_signature, requests_signature
from hw.lib.layouts import valid_only
from hw.lib.ram import block_ram
from hw.pixel_ctrl.event_pool import cell_layout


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
        m.submodules.buffer = buffer = FeedbackBuffer(self.config)
        connect(m, flipped(self.host_bodies.feedback), buffer.arriving)
        connect(m, flipped(host.fed), buffer.arrived)
        connect(m, buffer.cells, flipped(self.bodies.feedback))
        connect(m, buffer.fed, flipped(core.fed))
        m.d.comb += [buffer.may_copy.eq(~self.in_frame), self.copying.eq(buffer.copying)]
        return m


class FeedbackBuffer(wiring.Component):
    """Keeps ``arriving`` feedback in a RAM until it has ``arrived`` and ``may_copy`` is high.

    It then gives ``cells`` at one a clock, with ``copying`` high. The copy outruns any new
    feedback that follows it into the RAM.
    """

    def __init__(self, config: Config) -> None:
        self.config, cells = config, valid_only(cell_layout(config))
        ports = {"arriving": In(cells), "arrived": In(valid_only(1)), "may_copy": In(1)}
        super().__init__(
            ports | {"cells": Out(cells), "fed": Out(valid_only(1)), "copying": Out(1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        arriving, out, fed = self.arriving, self.cells, self.fed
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
            with m.State("IDLE"), m.If(pending & self.may_copy & ~arriving.valid):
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
        with m.If(self.arrived.valid):
            m.d.sync += [pending.eq(1), whole.eq(self.arrived.payload)]
        return m


def _admit(m: Module, asked: stream.Interface, passed: stream.Interface, may_begin: Value) -> None:
    begun = Signal()
    m.d.sync += begun.eq(passed.valid & ~passed.ready)
    m.d.comb += [passed.valid.eq(asked.valid & (begun | may_begin)), asked.ready.eq(passed.ready)]
    m.d.comb += passed.payload.eq(asked.payload)
