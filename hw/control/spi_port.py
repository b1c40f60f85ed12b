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
    """The framed commands of docs/wire-format.md on MOSI, and their framed replies on MISO.

    The host sends a command and then zeros until the reply has ended. A command that is sent
    before that may lose bytes, and is then refused as damaged. ``arst`` resets the ``sclk`` side.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        super().__init__(
            {"spi": Out(SPI), "arst": In(1), "control": Out(control_signature(config))}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.target = target = SpiTarget()
        m.submodules.commands = commands = CommandPort(self.config, frames=False)
        m.submodules.packetiser = packetiser = Packetiser(pixel_bits=self.config.pixel_bits)
        m.submodules.transmitter = transmitter = Transmitter()
        connect(m, target.spi, flipped(self.spi))
        connect(m, target.rx, commands.rx)
        connect(m, commands.control, flipped(self.control))
        connect(m, commands.reply, packetiser.reply)
        connect(m, packetiser.message, transmitter.message)
        connect(m, transmitter.tx, target.tx)
        m.d.comb += target.arst.eq(self.arst)
        return m
