"""The chip top: all the digital logic round a pixel array. docs/chip.md describes it."""

from dataclasses import replace
from typing import Any

from amaranth import Cat, Module, ResetSignal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden.config import Config
from hw.control.holdoff import CommandHoldoff, Feedback
from hw.control.spi_port import SpiPort
from hw.core import Core
from hw.lib.clock_gate import gated_domain
from hw.lib.layouts import copy_fields, view
from hw.lib.reset import synchronised_reset
from hw.link.csi2 import Csi2Packetiser
from hw.link.spi import SPI
from hw.link.transmitter import BYTES
from hw.pixel_ctrl.array_readout import array_signature
from hw.pixel_ctrl.free_running import PIXEL_SLEEP, FreeRunningFrontEnd, timed_signature


class Chip(wiring.Component):
    """Exposes frames by itself or on a trigger, and sends a packet for each. It has no frame RAM.

    ``phase``, ``count``, ``rows``, ``columns``, ``theta``, ``convert_all``, ``sigma``, ``hold_off``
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
    ``test_enable``
        Only with ``gate_clock``: it keeps every clock running, as a scan test needs.
    ``pixel_clock_enable``, ``pixel_supply_enable``
        For a clock gate and a power switch in front of the pixels' digital halves.

    With ``gate_clock`` it sleeps between frames and commands: only two timers and the synchronisers
    then have a clock. That changes no output in any cycle.

    ``rst`` may be asynchronous, and the logic leaves reset two cycles after it falls. No register
    needs a value at power-up. ``raw8`` is that of the :class:`Csi2Packetiser`.
    """

    def __init__(
        self,
        config: Config,
        *,
        csi2: bool = False,
        gate_clock: bool = False,
        raw8: tuple[int, int] | None = None,
    ) -> None:
        self.config, self.csi2, self.gate_clock = replace(config, chip=True), csi2, gate_clock
        self._array, self._timed = array_signature(config), timed_signature(config)
        self._packetiser = Csi2Packetiser(raw8=raw8) if csi2 else None
        link = dict(SPI.members) | {"tx": Out(BYTES if csi2 else stream.Signature(8))}
        link |= {"test_enable": In(1)} if gate_clock else {}
        link |= {"hold_off": Out(2)} | dict(PIXEL_SLEEP.members)
        super().__init__(dict(self._timed.members) | dict(self._array.members) | link)

    def elaborate(self, platform: Any) -> Module:
        m, config = Module(), self.config
        on_clock = synchronised_reset(m)
        on = "logic" if self.gate_clock else "sync"
        port, front_end = SpiPort(config, always_on=on), FreeRunningFrontEnd(config, always_on=on)
        holdoff = CommandHoldoff(config, feedback=Feedback.BETWEEN_FRAMES)
        core = Core(
            config, front_end.core.signature, holdoff, gate_clock=self.gate_clock, always_on=on
        )
        if self.gate_clock:
            wake = Cat(self.test_enable, port.wake, front_end.wake).any()
            busy = Cat(port.wake, port.working, front_end.working, core.tx.valid, self.tx.valid)
            on_clock = gated_domain(m, "awake", wake, 31, busy=busy.any(), parent="logic")
            m.d.comb += [block.test_enable.eq(self.test_enable) for block in (core, front_end)]
        for name, block in {"port": port, "front_end": front_end, "core": core}.items():
            m.submodules[name] = on_clock(block)
        connect(m, port.spi, flipped(view(self, SPI)))
        connect(m, port.control, core.control)
        connect(m, front_end.frames, core.frames)
        connect(m, front_end.core, core.front_end)
        connect(m, front_end.array, flipped(view(self, self._array)))
        connect(m, front_end.timed, flipped(view(self, self._timed)))
        connect(m, front_end.sleep, flipped(view(self, PIXEL_SLEEP)))
        m.d.comb += [
            port.arst.eq(ResetSignal()),
            copy_fields(front_end.settings, core.settings),
            self.hold_off.eq(core.hold_off),
            core.statuses.dropped.eq(front_end.dropped),
        ]

        packets = core.tx
        if self._packetiser:
            m.submodules.csi2 = on_clock(self._packetiser)
            connect(m, packets, self._packetiser.i)
            packets = self._packetiser.o
        connect(m, packets, flipped(self.tx))
        return m
