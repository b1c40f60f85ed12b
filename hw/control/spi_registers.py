"""The chip's control port, for a top that has only registers."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden.config import Config
from hw.control.registers import RegisterFile, Table
from hw.control.spi_port import SpiPort
from hw.link.spi import SPI


class SpiRegisters(wiring.Component):
    """Answers READ and WRITE commands on ``spi`` from ``table``, and refuses all others.

    ``settings`` and ``statuses`` are those of the :class:`RegisterFile`, and ``arst`` is that of
    the :class:`SpiPort`. A write takes effect before its reply leaves.
    """

    def __init__(self, config: Config, table: Table) -> None:
        self.config, self._registers = config, RegisterFile(config, table)
        members = self._registers.signature.members
        shown = {name: members[name] for name in ("settings", "statuses")}
        super().__init__({"spi": Out(SPI), "arst": In(1)} | shown)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.port = port = SpiPort(self.config, registers_only=True)
        m.submodules.registers = registers = self._registers
        connect(m, port.spi, flipped(self.spi))
        connect(m, port.control.access, registers.access)
        m.d.comb += [
            port.arst.eq(self.arst),
            port.control.status.eq(registers.status),
            port.control.value.eq(registers.value),
            self.settings.eq(registers.settings),
            registers.statuses.eq(self.statuses),
        ]
        return m
