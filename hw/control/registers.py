"""The registers, generated from the table in `golden.registers`."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from golden.link.wire import Status
from golden.registers import RATE_BASE, Access, Register, register_table
from hw.lib.layouts import THETA, request, valid_only
from hw.pixel_ctrl.rate_table import entry_layout

ACCESS = data.StructLayout({"write": 1, "address": 8, "value": 32})


def _own_registers(config: Config, access: Access) -> list[Register]:
    """The rate table is a RAM elsewhere, so it is not among these."""
    table = register_table(config).values()
    return [r for r in table if r.access is access and r.address >> 4 != RATE_BASE >> 4]


def group_layout(config: Config, access: Access) -> data.StructLayout:
    """All the registers of one kind, by name."""
    return data.StructLayout({r.name: r.bits for r in _own_registers(config, access)})


class RegisterFile(wiring.Component):
    """Reads or writes one register in a request on ``access``, which takes four cycles.

    ``status`` and ``value`` then hold until the next request. A refused write
    changes nothing. ``count_frame`` adds one to the ``frame`` setting.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        resets = {r.name: r.reset for r in _own_registers(config, Access.SETTING)}
        super().__init__(
            {
                "access": In(request(ACCESS)),
                "status": Out(Status),
                "value": Out(32),
                "settings": Out(group_layout(config, Access.SETTING), init=resets),
                "counters": In(group_layout(config, Access.COUNTER)),
                "statuses": In(group_layout(config, Access.STATUS)),
                "count_frame": In(1),
                "rate_write": Out(valid_only(entry_layout(config))),
                "rate_index": Out(THETA),
                "rate": In(range(config.pixels + 1)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        asked = self.access.payload
        step = Signal(2)
        with m.If(self.access.valid):
            m.d.sync += step.eq(step + 1)
        commit = self.access.ready & asked.write & (self.status == Status.OK)
        m.d.comb += [
            self.access.ready.eq(step.all()),
            self.rate_index.eq(asked.address),
            self.rate_write.payload.theta.eq(asked.address),
            self.rate_write.payload.rate.eq(asked.value),
        ]
        with m.If(self.count_frame):
            m.d.sync += self.settings.frame.eq(self.settings.frame + 1)

        def answer(register: Register, content: Any) -> None:
            with m.If(~asked.write):
                m.d.sync += [self.status.eq(Status.OK), self.value.eq(content)]
            if register.access is Access.SETTING:
                with m.Elif(asked.value[register.bits :].any()):
                    m.d.sync += self.status.eq(Status.BAD_VALUE)
                with m.Else():
                    m.d.sync += self.status.eq(Status.OK)

        with m.If(self.access.valid):
            m.d.sync += [self.status.eq(Status.BAD_REGISTER), self.value.eq(0)]
            with m.Switch(asked.address):
                for register in _own_registers(self.config, Access.CONSTANT):
                    with m.Case(register.address):
                        answer(register, register.reset)
                for register in _own_registers(self.config, Access.STATUS):
                    with m.Case(register.address):
                        answer(register, self.statuses[register.name])
                for register in _own_registers(self.config, Access.COUNTER):
                    with m.Case(register.address):
                        answer(register, self.counters[register.name])
                for register in _own_registers(self.config, Access.SETTING):
                    with m.Case(register.address):
                        answer(register, self.settings[register.name])
                        with m.If(commit):
                            m.d.sync += self.settings[register.name].eq(asked.value)
                with m.Case(f"{RATE_BASE >> 4:04b}----"):
                    answer(register_table(self.config)["rate_0"], self.rate)
                    m.d.comb += self.rate_write.valid.eq(commit)
        return m
