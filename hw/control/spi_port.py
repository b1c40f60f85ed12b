"""The chip's control port: commands in and replies out, over SPI."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out, connect, flipped

from golden.config import Config
from hw.control.commands import CommandParser
from hw.control.dispatcher import Dispatcher
from hw.control.interface import bodies_signature, requests_signature
from hw.link.packetiser import Packetiser
from hw.link.receiver import Deframer
from hw.link.spi import SPI, SpiTarget
from hw.link.transmitter import Transmitter


class SpiPort(wiring.Component):
    """The framed commands of docs/wire-format.md on MOSI, and their framed replies on MISO.

    The host sends a command and then zeros until the reply has ended. A command that is sent
    before that may lose bytes, and is then refused as damaged.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        control = {
            "bodies": Out(bodies_signature(config)),
            "requests": Out(requests_signature(config)),
        }
        super().__init__({"spi": Out(SPI)} | control)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.target = target = SpiTarget()
        m.submodules.receiver = receiver = Deframer()
        m.submodules.parser = parser = CommandParser(self.config)
        m.submodules.dispatcher = dispatcher = Dispatcher(self.config)
        m.submodules.packetiser = packetiser = Packetiser(pixel_bits=self.config.pixel_bits)
        m.submodules.transmitter = transmitter = Transmitter()
        connect(m, target.spi, flipped(self.spi))
        connect(m, target.rx, receiver.rx)
        connect(m, receiver.message, parser.message)
        connect(m, parser.command, dispatcher.command)
        connect(m, parser.bodies, flipped(self.bodies))
        connect(m, dispatcher.requests, flipped(self.requests))
        connect(m, dispatcher.reply, packetiser.reply)
        connect(m, packetiser.message, transmitter.message)
        connect(m, transmitter.tx, target.tx)
        return m
