"""The chip top: all the digital logic round a pixel array. docs/chip.md describes it."""

from dataclasses import replace
from typing import Any

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import Out, connect, flipped

from golden.config import Config
from hw.control.holdoff import CommandHoldoff, Feedback
from hw.control.spi_port import SpiPort
from hw.core import Core
from hw.lib.layouts import copy_fields, view
from hw.link.csi2 import Csi2Packetiser
from hw.link.spi import SPI
from hw.link.transmitter import BYTES
from hw.pixel_ctrl.array_readout import array_signature
from hw.pixel_ctrl.free_running import FreeRunningFrontEnd, timed_signature


class Chip(wiring.Component):
    """Exposes frames by itself or on a trigger, and sends a packet for each. It has no frame RAM.

    ``phase``, ``count``, ``rows``, ``columns``, ``theta``, ``convert_all``, ``sigma``
        To the array.
    ``events``, ``samples``
        The array's two buses.
    ``trigger``, ``strobe``
        An asynchronous start of an exposure, and a pin that is high during each, for the light.
    ``sclk``, ``cs_n``, ``mosi``, ``miso``
        SPI, for commands and their replies.
    ``tx``
        Frame packets, as bytes or with ``csi2`` in CSI-2's packet layer. While it is stalled, the
        packet that is begun waits, and later frames are dropped whole and counted.
    """

    def __init__(self, config: Config, *, csi2: bool = False, gate_clock: bool = False) -> None:
        self.config, self.csi2, self.gate_clock = replace(config, chip=True), csi2, gate_clock
        self._array, self._timed = array_signature(config), timed_signature(config)
        link = dict(SPI.members) | {"tx": Out(BYTES if csi2 else stream.Signature(8))}
        super().__init__(dict(self._timed.members) | dict(self._array.members) | link)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.port = port = SpiPort(self.config)
        m.submodules.front_end = front_end = FreeRunningFrontEnd(self.config)
        holdoff = CommandHoldoff(self.config, feedback=Feedback.BETWEEN_FRAMES)
        m.submodules.core = core = Core(
            self.config, front_end.core.signature, holdoff, gate_clock=self.gate_clock
        )
        connect(m, port.spi, flipped(view(self, SPI)))
        connect(m, port.control, core.control)
        connect(m, front_end.frames, core.frames)
        connect(m, front_end.core, core.front_end)
        connect(m, front_end.array, flipped(view(self, self._array)))
        connect(m, front_end.timed, flipped(view(self, self._timed)))
        m.d.comb += copy_fields(front_end.settings, core.settings)
        m.d.comb += core.statuses.dropped.eq(front_end.dropped)

        packets = core.tx
        if self.csi2:
            m.submodules.csi2 = csi2 = Csi2Packetiser()
            connect(m, packets, csi2.i)
            packets = csi2.o
        connect(m, packets, flipped(self.tx))
        return m
