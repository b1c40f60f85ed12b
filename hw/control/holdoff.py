"""Holds commands back while a frame is in progress, so that each frame has one set of settings."""

from enum import Enum, auto
from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden.config import Config
from golden.link.wire import Status
from golden.registers import UNHELD
from hw.control.interface import control_signature
from hw.lib.layouts import copy_fields, valid_only, view
from hw.lib.pipeline import delayed, registered
from hw.lib.ram import StreamFifo, block_ram
from hw.pixel_ctrl.event_pool import cell_layout
from hw.pixel_ctrl.front_end import FRAMES

_WRITE = data.StructLayout({"address": 8, "value": 32})
_DIRECT = ("program", "body", "length", "status", "value", "mode", "mode_replies", "mode_status")


class Feedback(Enum):
    """When feedback reaches the NPU, whose input it shares with the events."""

    AT_ONCE = auto()
    """As it arrives, which needs no RAM. The port must obey ``hold``."""
    BETWEEN_FRAMES = auto()
    """From a buffer, for a front end whose events can wait."""
    AFTER_EVENTS = auto()
    """From a buffer, for a front end whose events cannot wait."""


class CommandHoldoff(wiring.Component):
    """Stands between any control ``port`` and the ``core``, and watches the ``source`` of frames.

    A write, a calibration and ``invalidate`` are passed on in the first cycle in which no frame is
    in progress. A read never waits for a frame. The first byte of a program withdraws the old
    program, so no frame runs a mixture of the two. ``frames`` passes the source's interface on to
    the core.

    A bus cannot wait for a frame to end. With a ``queue`` of some depth, a write is checked and
    answered at once, and takes effect later. It is refused if the queue is full. ``queued`` counts
    the waiting writes. Registers from ``UNHELD`` on do not affect a frame, and are written at once.
    """

    def __init__(
        self, config: Config, *, feedback: Feedback = Feedback.AT_ONCE, queue: int = 0
    ) -> None:
        self.config, self.feedback = config, feedback
        self._queue = StreamFifo(_WRITE, depth=queue) if queue else None
        control = control_signature(config)
        ports = {"port": In(control), "core": Out(control), "queued": Out(range(queue + 1))}
        super().__init__(ports | {"source": In(FRAMES), "frames": Out(FRAMES), "pooled": In(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        port, core, source, frames = self.port, self.core, self.source, self.frames
        direct = wiring.Signature({name: core.signature.members[name] for name in _DIRECT})
        connect(m, view(flipped(port), direct), flipped(view(core, direct)))
        in_frame = source.busy | source.capture.valid

        if self._queue:
            self._queue_writes(m, self._queue, in_frame | core.calibrate.valid)
        else:
            _admit(m, port.access, core.access, ~in_frame | ~port.access.payload.write)
        # The source is warned a cycle ahead, so a frame and a calibration cannot start together.
        warned = delayed(m, port.calibrate.valid, 1, "warned")
        _admit(m, port.calibrate, core.calibrate, warned & ~in_frame & ~self.queued.any())
        invalid = Signal()
        m.d.sync += invalid.eq(port.invalidate | invalid & in_frame)
        m.d.comb += [
            port.hold.eq(in_frame),
            core.program_done.valid.eq(port.program_done.valid | port.program.valid),
            core.program_done.payload.eq(port.program_done.payload & ~port.program.valid),
            frames.expose.eq(source.expose),
            frames.skip.eq(source.skip),
            frames.invalidate.eq(source.invalidate | invalid & ~in_frame),
            frames.capture.valid.eq(source.capture.valid),
            source.capture.ready.eq(frames.capture.ready),
            source.sending.eq(frames.sending),
            source.blocked.eq(port.calibrate.valid),
        ]
        self._pass_feedback(m, in_frame)
        return m

    def _pass_feedback(self, m: Module, in_frame: Value) -> None:
        port, core, capture = self.port, self.core, self.source.capture
        if self.feedback is Feedback.AT_ONCE:
            connect(m, flipped(port.feedback), flipped(core.feedback))
            connect(m, flipped(port.feedback_done), flipped(core.feedback_done))
            return
        m.submodules.buffer = buffer = FeedbackBuffer(self.config)
        connect(m, flipped(port.feedback), buffer.i)
        connect(m, flipped(port.feedback_done), buffer.i_done)
        connect(m, buffer.o, flipped(core.feedback))
        connect(m, buffer.o_done, flipped(core.feedback_done))
        if self.feedback is Feedback.BETWEEN_FRAMES:
            m.d.comb += [buffer.may_copy.eq(~in_frame), self.source.wait.eq(buffer.copying)]
            return
        due = capture.valid & self.pooled
        was_due = delayed(m, due & ~capture.ready, 1, "was_due")
        m.d.comb += buffer.may_copy.eq(due & ~was_due)
        m.d.comb += self.frames.capture.valid.eq(was_due & ~buffer.copying)

    def _queue_writes(self, m: Module, queue: StreamFifo, hold: Value) -> None:
        """Between frames, any access waits for the writes before it."""
        m.submodules.queue = queue
        asked, access, draining = self.port.access, self.core.access, Signal()
        legal, full = access.payload.dry_run & (self.core.status == Status.OK), self.queued[-1]
        m.d.sync += self.queued.eq(self.queued + queue.i.valid - queue.o.ready)
        m.d.comb += copy_fields(queue.i.payload, access.payload)
        with m.If(access.payload.dry_run & full):
            m.d.comb += self.port.status.eq(Status.BAD_VALUE)
        with m.If(access.valid):
            m.d.sync += access.valid.eq(~access.ready)
            m.d.comb += [
                queue.o.ready.eq(access.ready & draining),
                asked.ready.eq(access.ready & ~draining),
                queue.i.valid.eq(access.ready & legal & ~full),
            ]
        with m.Elif(self.queued.any() & ~hold):
            m.d.sync += [draining.eq(1), access.valid.eq(queue.o.valid)]
            m.d.sync += [access.payload.write.eq(1), access.payload.dry_run.eq(0)]
            m.d.sync += [access.payload[name].eq(queue.o.payload[name]) for name, _ in _WRITE]
        with m.Else():
            held = asked.payload.write & (asked.payload.address < UNHELD)
            m.d.sync += [draining.eq(0), access.valid.eq(asked.valid)]
            m.d.sync += [access.payload.eq(asked.payload), access.payload.dry_run.eq(held)]


class FeedbackBuffer(wiring.Component):
    """Keeps feedback from ``i`` in a RAM, until ``i_done`` has come and ``may_copy`` is high.

    It then sends the feedback on ``o``, one cell per clock, with ``copying`` high. New feedback may
    arrive during the copy, because each cell is read at least a cycle before it is written.
    """

    def __init__(self, config: Config) -> None:
        self.config, cells, done = config, valid_only(cell_layout(config)), valid_only(1)
        ports = {"i": In(cells), "i_done": In(done), "o": Out(cells), "o_done": Out(done)}
        super().__init__(ports | {"may_copy": In(1), "copying": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        write, read = block_ram(m, "feedback", 8, self.config.cells)
        pending, complete = Signal(), Signal()
        starts = pending & self.may_copy & ~self.i.valid & ~self.copying
        m.d.comb += [
            write.en.eq(self.i.valid),
            write.addr.eq(self.i.payload.cell),
            write.data.eq(self.i.payload.value),
            read.en.eq(self.copying | starts & complete),
            self.o_done.valid.eq(starts),
            self.o.payload.cell.eq(registered(m, read.addr, "cell")),
            self.o.payload.value.eq(read.data),
            self.o_done.payload.eq(complete),
        ]
        m.d.sync += self.o.valid.eq(read.en)
        with m.If(read.en):
            last = read.addr == self.config.cells - 1
            m.d.sync += [read.addr.eq(Mux(last, 0, read.addr + 1)), self.copying.eq(~last)]
        with m.If(starts | self.i.valid):  # Newer feedback overwrites what is still waiting.
            m.d.sync += pending.eq(0)
        with m.If(self.i_done.valid):
            m.d.sync += [pending.eq(1), complete.eq(self.i_done.payload)]
        return m


def _admit(m: Module, asked: stream.Interface, passed: stream.Interface, may_begin: Value) -> None:
    begun = Signal()
    m.d.sync += begun.eq(passed.valid & ~passed.ready)
    m.d.comb += [passed.valid.eq(asked.valid & (begun | may_begin)), asked.ready.eq(passed.ready)]
    m.d.comb += passed.payload.eq(asked.payload)
