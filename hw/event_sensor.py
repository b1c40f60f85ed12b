"""The events top: a tile of event pixels on token rings. docs/events.md describes it."""

from typing import Any

from amaranth import Module, ResetSignal, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden.config import Config
from golden.event_sensor import DEFAULT_BANKS, event_registers, require_size
from golden.modes.events.formats import OCTET, STAMP_BITS, TIME_BITS
from hw.control.spi_registers import SpiRegisters
from hw.lib.layouts import view
from hw.lib.reset import synchronised_reset
from hw.link.spi import SPI
from hw.link.transmitter import Transmitter
from hw.modes.events.packetiser import EventPacketiser
from hw.modes.events.tile import EventTile


class EventSensor(wiring.Component):
    """Stamps each event with the microsecond at which it is accepted, and sends it in a packet.

    ``changed``, ``rose``, ``accepted``
        A bit for each pixel, at y * width + x. A pixel holds ``changed``, with its polarity in
        ``rose``, up to the clock edge at which ``accepted`` is high. That is the first edge, unless
        the last event of its eight neighbours in the row has yet to leave.
    ``sclk``, ``cs_n``, ``mosi``, ``miso``
        SPI, for the registers.
    ``tx``
        Framed packets. A stall loses no event: the packet waits, then the rings, then the pixels.

    ``rst`` may be asynchronous, and no register needs a value at power-up.
    """

    def __init__(self, config: Config, *, banks: int = DEFAULT_BANKS) -> None:
        require_size(config, banks)
        self.config, self.banks, each = config, banks, config.pixels
        self._pixels = wiring.Signature(
            {"changed": In(each), "rose": In(each), "accepted": Out(each)}
        )
        link = dict(SPI.members) | {"tx": Out(stream.Signature(8))}
        super().__init__(dict(self._pixels.members) | link)

    def elaborate(self, platform: Any) -> Module:
        m, config = Module(), self.config
        size = {"width": config.width, "height": config.height, "banks": self.banks}
        tile = EventTile(**size, group=OCTET, value_bits=STAMP_BITS, time_only=True)
        packetiser = EventPacketiser(config, tile.bank0.payload.shape(), self.banks)
        control, transmitter = SpiRegisters(config, event_registers(config)), Transmitter()
        on_clock = synchronised_reset(m)
        m.submodules.control, m.submodules.tile = on_clock(control), on_clock(tile)
        m.submodules.packetiser = on_clock(packetiser)
        m.submodules.transmitter = on_clock(transmitter)
        connect(m, control.spi, flipped(view(self, SPI)))
        connect(m, view(tile, self._pixels), flipped(view(self, self._pixels)))
        for index, bank in enumerate(packetiser.banks):
            connect(m, getattr(tile, f"bank{index}"), bank)
        connect(m, packetiser.message, transmitter.message)
        connect(m, transmitter.tx, flipped(self.tx))

        settings = control.settings
        time_us = Signal(TIME_BITS)
        cycle = Signal(len(settings.tick_cycles), init=1)
        m.d.logic += cycle.eq(cycle + 1)
        with m.If(cycle >= settings.tick_cycles):
            m.d.logic += [cycle.eq(1), time_us.eq(time_us + 1)]
        m.d.comb += [
            control.arst.eq(ResetSignal()),
            control.statuses.packets_sent.eq(packetiser.sent),
            tile.time.eq(time_us),
            packetiser.time.eq(time_us),
            packetiser.linger.eq(settings.linger_cycles),
        ]
        return m
