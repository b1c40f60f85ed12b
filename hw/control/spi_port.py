"""The chip's control port: commands in and replies out, over SPI."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden.config import Config
from hw.control.command_port import CommandPort
from hw.control.interface import control_signature
from hw.link.packetiser import Packetiser
from hw.link.spi import SPI, SpiTarget
from hw.link.transmitter import Transmitter


class SpiPort(wiring.Component):
    """Takes the framed commands of docs/wire-format.md on MOSI, and sends their replies on MISO.

    The host sends a command, and then zeros until the reply has ended. A command that is sent
    earlier may lose bytes, and is then refused as damaged. ``arst`` resets the ``sclk`` side.

    ``wake`` strobes for each byte, and comes from the domain ``always_on``. The rest of the block
    needs its clock while ``wake`` or ``working`` is high, and for 31 cycles afterwards.
    """

    def __init__(
        self, config: Config, *, always_on: str = "sync", registers_only: bool = False
    ) -> None:
        self.config, self._target = config, SpiTarget(always_on=always_on)
        self._commands = CommandPort(config, frames=False, registers_only=registers_only)
        ports = {"spi": Out(SPI), "arst": In(1), "control": Out(control_signature(config))}
        super().__init__(ports | {"wake": Out(1), "working": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.target = target = self._target
        m.submodules.commands = commands = self._commands
        m.submodules.packetiser = packetiser = Packetiser(pixel_bits=self.config.pixel_bits)
        m.submodules.transmitter = transmitter = Transmitter()
        connect(m, target.spi, flipped(self.spi))
        connect(m, target.rx, commands.rx)
        connect(m, commands.control, flipped(self.control))
        connect(m, commands.reply, packetiser.reply)
        connect(m, packetiser.message, transmitter.message)
        connect(m, transmitter.tx, target.tx)
        m.d.comb += [target.arst.eq(self.arst), self.wake.eq(target.tx.ready)]
        m.d.comb += self.working.eq(commands.parser.command.valid)
        return m
