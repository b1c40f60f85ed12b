"""The camera top's control port: the address map of `golden.camera` behind AXI4-Lite."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden import camera
from golden.camera import OWN_REGISTERS, Command
from golden.config import Config
from golden.link.wire import Status
from golden.systolic import isa
from hw.control.axi_lite import AxiLiteTarget, axi_lite_signature
from hw.control.interface import control_signature
from hw.control.registers import WRITABLE, fields
from hw.lib.pipeline import registered


class BusPort(wiring.Component):
    """Turns each transfer on ``axi`` into a register access, or into program or feedback bytes.

    AXI cannot say "the program is complete" or "calibrate", so the processor writes a register
    instead. ``settings`` brings those registers back from the core, with the two that make ``irq``.
    A transfer ends when the core has answered.
    """

    def __init__(self, config: Config) -> None:
        self.config, bits = config, camera.address_bits(config)
        self._target = AxiLiteTarget(address_bits=bits)
        super().__init__(
            {
                "axi": Out(axi_lite_signature(bits)),
                "irq": Out(1),
                "control": Out(control_signature(config)),
                "settings": In(fields(OWN_REGISTERS, *WRITABLE)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.target = target = self._target
        connect(m, target.axi, flipped(self.axi))
        transfer, asked, control = target.transfer, target.transfer.payload, self.control
        access, settings = control.access, self.settings

        def window(name: str, base: int, size: int) -> Value:
            inside = (asked.word >= base // 4) & (asked.word < -(-(base + size) // 4))
            return registered(m, asked.write & inside, f"is_{name}")

        program = window("program", camera.PROGRAM_BASE, isa.load_sizes(self.config)[-1])
        feedback = window("feedback", camera.FEEDBACK_BASE, self.config.cells)
        numbered = ~asked.word[len(access.payload.address) :].any()
        register = registered(m, numbered & (~asked.write | asked.strobes.all()), "is_register")

        m.d.sync += [control.program.valid.eq(0), control.feedback.valid.eq(0)]
        with m.If(transfer.valid & (program | feedback)):
            self._write_bytes(m, program)
        with m.Elif(transfer.valid & register):
            m.d.comb += [access.valid.eq(1), transfer.ready.eq(access.ready)]
            m.d.comb += target.refused.eq(control.status != Status.OK)
            m.d.comb += target.value.eq(control.value)
        with m.Else():
            m.d.comb += [transfer.ready.eq(1), target.refused.eq(1)]

        ended = settings.command.matches(Command.FEEDBACK_WRITTEN, Command.FEEDBACK_WITHDRAWN)
        m.d.comb += [
            access.payload.write.eq(asked.write),
            access.payload.address.eq(asked.word),
            access.payload.value.eq(asked.value),
            control.program_done.valid.eq(settings.command == Command.PROGRAM_WRITTEN),
            control.program_done.payload.eq(1),
            control.feedback_done.valid.eq(ended),
            control.feedback_done.payload.eq(settings.command == Command.FEEDBACK_WRITTEN),
        ]
        with m.If(settings.calibrate | control.calibrate.ready):
            m.d.sync += control.calibrate.valid.eq(settings.calibrate)
        m.d.sync += self.irq.eq((settings.interrupts & settings.interrupt_enable).any())
        return m

    def _write_bytes(self, m: Module, to_program: Value) -> None:
        transfer, lane = self._target.transfer, Signal(2)
        program, feedback, asked = self.control.program, self.control.feedback, transfer.payload
        address, wanted = Cat(lane, asked.word), asked.strobes.bit_select(lane, 1)
        is_cell = ~to_program & (address < camera.FEEDBACK_BASE + self.config.cells)
        m.d.comb += transfer.ready.eq(lane.all())
        m.d.sync += [
            lane.eq(lane + 1),
            program.valid.eq(wanted & to_program),
            program.payload.offset.eq(address - camera.PROGRAM_BASE),
            program.payload.value.eq(asked.value.word_select(lane, 8)),
            feedback.valid.eq(wanted & is_cell),
            feedback.payload.cell.eq(address),
            feedback.payload.value.eq(asked.value.word_select(lane, 8)),
        ]
