"""The registers, generated from a table such as `golden.registers` gives."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from golden.link.wire import Status
from golden.registers import RATE_BASE, Access, Register, register_table
from hw.lib.layouts import THETA, request, valid_only
from hw.pixel_ctrl.rate_table import entry_layout

ACCESS = data.StructLayout({"write": 1, "dry_run": 1, "address": 9, "value": 32})
"""A dry run gives the status that the write would have, and changes nothing."""
WRITABLE = Access.SETTING, Access.STROBE, Access.FLAGS

Table = dict[str, Register]


def _of_kind(table: Table, *kinds: Access) -> list[Register]:
    """The rate table is a RAM elsewhere, so it is not among these."""
    return [r for r in table.values() if r.access in kinds and r.address >> 4 != RATE_BASE >> 4]


def fields(table: Table, *kinds: Access) -> data.StructLayout:
    return data.StructLayout({r.name: r.bits for r in _of_kind(table, *kinds)})


def group_layout(config: Config, access: Access) -> data.StructLayout:
    """A build's registers of one kind, by name."""
    return fields(register_table(config), access)


class RegisterFile(wiring.Component):
    """Reads or writes one register in a request on ``access``, which takes four cycles.

    ``status`` and ``value`` then hold until the next request. A refused write changes nothing.
    ``count_frame`` adds one to the ``frame`` setting. ``table`` defaults to the build's registers.

    ``settings`` outputs every writable register. A write-only register shows its value there for
    one cycle. A flag is set by its bit of ``statuses``, and cleared by writing 1 to it.
    """

    def __init__(self, config: Config, table: Table | None = None) -> None:
        self._table = table = table or register_table(config)
        resets = {r.name: r.reset for r in _of_kind(table, *WRITABLE)}
        super().__init__(
            {
                "access": In(request(ACCESS)),
                "status": Out(Status),
                "value": Out(32),
                "settings": Out(fields(table, *WRITABLE), init=resets),
                "counters": In(fields(table, Access.COUNTER)),
                "statuses": In(fields(table, Access.STATUS, Access.FLAGS)),
                "count_frame": In(1),
                "rate_write": Out(valid_only(entry_layout(config))),
                "rate_index": Out(THETA),
                "rate": In(range(config.pixels + 1)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        asked, settings, step = self.access.payload, self.settings, Signal(2)
        commit = self.access.ready & asked.write & ~asked.dry_run & (self.status == Status.OK)
        m.d.comb += [
            self.access.ready.eq(step.all()),
            self.rate_index.eq(asked.address),
            self.rate_write.payload.theta.eq(asked.address),
            self.rate_write.payload.rate.eq(asked.value),
        ]
        if "frame" in self._table:
            with m.If(self.count_frame):
                m.d.sync += settings.frame.eq(settings.frame + 1)
        m.d.sync += [settings[r.name].eq(0) for r in _of_kind(self._table, Access.STROBE)]
        for name, _ in fields(self._table, Access.FLAGS):
            m.d.sync += settings[name].eq(settings[name] | self.statuses[name])

        def answer(register: Register, content: Any) -> None:
            with m.If(~asked.write):
                m.d.sync += [self.status.eq(Status.OK), self.value.eq(content)]
            if register.access in WRITABLE:
                with m.Elif(asked.value[register.bits :].any()):
                    m.d.sync += self.status.eq(Status.BAD_VALUE)
                with m.Else():
                    m.d.sync += self.status.eq(Status.OK)

        shown = {Access.STATUS: self.statuses, Access.COUNTER: self.counters}
        with m.If(self.access.valid):
            m.d.sync += [step.eq(step + 1), self.status.eq(Status.BAD_REGISTER), self.value.eq(0)]
            with m.Switch(asked.address):
                for r in _of_kind(self._table, Access.CONSTANT, *shown):
                    with m.Case(r.address):
                        answer(r, shown[r.access][r.name] if r.access in shown else r.reset)
                for r in _of_kind(self._table, *WRITABLE):
                    content, written = settings[r.name], asked.value
                    if r.access is Access.FLAGS:
                        written = content & ~written | self.statuses[r.name]
                    with m.Case(r.address):
                        answer(r, content)
                        with m.If(commit):
                            m.d.sync += content.eq(written)
                if "rate_0" in self._table:
                    with m.Case(f"{RATE_BASE >> 4:05b}----"):
                        answer(self._table["rate_0"], self.rate)
                        m.d.comb += self.rate_write.valid.eq(commit)
        return m
