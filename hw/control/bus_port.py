"""The camera top's control port: the address map of `golden.camera` behind AXI4-Lite."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden import camera
from golden.camera import OWN_REGISTERS, Command, Interrupt
from golden.config import Config
from golden.link.wire import Status
from golden.registers import Access, register_table
from golden.systolic import isa
from hw.control.axi_lite import AxiLiteTarget, axi_lite_signature
from hw.control.interface import bodies_signature, requests_signature
from hw.lib.layouts import request
from hw.lib.pipeline import registered
from hw.lib.ram import StreamFifo

_WRITE = data.StructLayout({"address": 8, "value": 32})


class BusPort(wiring.Component):
    """Every transfer ends within some hundred cycles, whatever the frames and the packets do.

    So a write to one of the core's registers is queued, and is made once ``in_frame`` is low. It
    is refused if the queue is full. ``early``, ``malformed`` and ``sent`` are strobes, for the
    counters and for ``irq``.
    """

    def __init__(self, config: Config) -> None:
        self.config, bits = config, camera.address_bits(config)
        self._target = AxiLiteTarget(address_bits=bits)
        self._own = {
            name: Signal(r.bits, init=r.reset, name=name) for name, r in OWN_REGISTERS.items()
        }
        super().__init__(
            {
                "axi": Out(axi_lite_signature(bits)),
                "irq": Out(1),
                "bodies": Out(bodies_signature(config)),
                "requests": Out(requests_signature(config)),
                "end_cycles": Out(16),
            }
            | {name: In(1) for name in ("in_frame", "early", "malformed", "sent")}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.target = target = self._target
        connect(m, target.axi, flipped(self.axi))
        m.submodules.queue = queue = StreamFifo(_WRITE, depth=camera.QUEUED_WRITES)
        transfer, asked, own = target.transfer, target.transfer.payload, self._own
        reading = self._make_writes(m, queue)

        def means(name: str, condition: Value) -> Value:
            return registered(m, condition, f"is_{name}")

        def window(base: int, size: int) -> Value:
            return asked.write & (asked.word >= base // 4) & (asked.word < -(-(base + size) // 4))

        settings = [r for r in register_table(self.config).values() if r.access is Access.SETTING]
        legal = Cat(
            (asked.word == r.address) & ~asked.value[r.bits :].any() for r in settings
        ).any()
        program = means("program", window(camera.PROGRAM_BASE, isa.load_sizes(self.config)[-1]))
        feedback = means("feedback", window(camera.FEEDBACK_BASE, self.config.cells))
        setting = means("setting", asked.write & asked.strobes.all() & legal)
        core_read = means("core_read", ~asked.write & (asked.word < 0x100))
        ours = means("ours", asked.word >> 4 == OWN_REGISTERS["command"].address >> 4)

        m.d.comb += [queue.i.payload.address.eq(asked.word), queue.i.payload.value.eq(asked.value)]
        m.d.sync += [self.bodies.program.valid.eq(0), self.bodies.feedback.valid.eq(0)]
        m.d.sync += [self.requests.loaded.valid.eq(0), self.requests.fed.valid.eq(0)]
        with m.If(transfer.valid):
            m.d.comb += transfer.ready.eq(1)
            with m.If(program | feedback):
                self._write_bytes(m, program)
            with m.Elif(setting):
                full = own["queued"] == camera.QUEUED_WRITES
                m.d.comb += [queue.i.valid.eq(~full), target.refused.eq(full)]
            with m.Elif(core_read):
                m.d.comb += [reading.valid.eq(1), transfer.ready.eq(reading.ready)]
                m.d.comb += target.value.eq(self.requests.value)
                m.d.comb += target.refused.eq(self.requests.status != Status.OK)
            with m.Elif(ours):
                self._answer(m)
            with m.Else():
                m.d.comb += target.refused.eq(1)

        m.d.sync += [
            own[name].eq(own[name] + getattr(self, name)) for name in ("early", "malformed")
        ]
        for flag, cause in (
            (Interrupt.PACKET, self.sent),
            (Interrupt.DROPPED, self.early | self.malformed),
        ):
            with m.If(cause):
                m.d.sync += own["interrupts"][flag.bit_length() - 1].eq(1)
        m.d.sync += self.irq.eq((own["interrupts"] & own["interrupt_enable"]).any())
        m.d.comb += self.end_cycles.eq(own["end_cycles"])
        return m

    def _make_writes(self, m: Module, queue: StreamFifo) -> stream.Interface:
        """Gives the request that reads a register. Between frames, it waits for earlier writes."""
        access, queued, reading = self.requests.access, self._own["queued"], request().create()
        m.d.sync += queued.eq(queued + queue.i.valid - queue.o.ready)
        with m.If(access.valid):
            m.d.sync += access.valid.eq(~access.ready)
            m.d.comb += queue.o.ready.eq(access.ready & access.payload.write)
            m.d.comb += reading.ready.eq(access.ready & ~access.payload.write)
        with m.Elif(queued.any() & ~self.in_frame):
            m.d.sync += [access.valid.eq(queue.o.valid), access.payload.write.eq(1)]
            m.d.sync += access.payload.address.eq(queue.o.payload.address)
            m.d.sync += access.payload.value.eq(queue.o.payload.value)
        with m.Else():
            m.d.sync += [access.valid.eq(reading.valid), access.payload.write.eq(0)]
            m.d.sync += access.payload.address.eq(self._target.transfer.payload.word)
        return reading

    def _write_bytes(self, m: Module, to_program: Value) -> None:
        transfer, lane = self._target.transfer, Signal(2)
        program, feedback, asked = self.bodies.program, self.bodies.feedback, transfer.payload
        address, wanted = Cat(lane, asked.word), asked.strobes.bit_select(lane, 1)
        m.d.comb += transfer.ready.eq(lane.all())
        m.d.sync += [
            lane.eq(lane + 1),
            program.valid.eq(wanted & to_program),
            program.payload.offset.eq(address - camera.PROGRAM_BASE),
            feedback.valid.eq(
                wanted & ~to_program & (address < camera.FEEDBACK_BASE + self.config.cells)
            ),
            feedback.payload.cell.eq(address),
        ]
        m.d.sync += [
            port.payload.value.eq(asked.value.word_select(lane, 8)) for port in (program, feedback)
        ]

    def _answer(self, m: Module) -> None:
        """For the top's own registers."""
        target, asked = self._target, self._target.transfer.payload
        m.d.comb += target.refused.eq(1)
        with m.Switch(asked.word[:4]):
            for name, register in OWN_REGISTERS.items():
                with m.Case(register.address & 0xF):
                    content, fits = self._own[name], ~asked.value[register.bits :].any()
                    with m.If(~asked.write):
                        m.d.comb += [target.refused.eq(0), target.value.eq(content)]
                    if register.access is not Access.STATUS:
                        with m.Elif(asked.strobes.all() & fits):
                            m.d.comb += target.refused.eq(0)
                            self._write(m, register.access, content, asked.value[: register.bits])

    def _write(self, m: Module, access: Access, content: Signal, value: Value) -> None:
        if access is not Access.STROBE:
            m.d.sync += content.eq(content & ~value if access is Access.FLAGS else value)
            return
        loaded, fed = self.requests.loaded, self.requests.fed
        m.d.sync += [
            loaded.valid.eq(value == Command.PROGRAM_WRITTEN),
            fed.valid.eq(value.matches(Command.FEEDBACK_WRITTEN, Command.FEEDBACK_WITHDRAWN)),
            fed.payload.eq(value == Command.FEEDBACK_WRITTEN),
        ]
