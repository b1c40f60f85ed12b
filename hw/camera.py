"""The camera top: the sensor in another design's video pipeline. See docs/integration.md."""

from typing import Any

from amaranth import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect

from golden.camera import QUEUED_WRITES, address_bits, camera_registers
from golden.config import Config
from hw.control.axi_lite import axi_lite_signature
from hw.control.bus_port import BusPort
from hw.control.holdoff import CommandHoldoff, Feedback
from hw.core import Core
from hw.lib.layouts import copy_fields
from hw.lib.pipeline import delayed
from hw.link.transmitter import closing_zero
from hw.link.video import VideoInput, video_signature
from hw.pixel_ctrl.frame_memory import FrameMemoryFrontEnd

BANK_WORDS = 1 << 14


class Camera(wiring.Component):
    """Takes video on AXI4-Stream and control on AXI4-Lite, and sends a packet for each frame.

    ``video_t*``
        A pixel a transfer, in the low bits. TUSER marks a frame's first and TLAST each line's last.
        TREADY is always high, but for the cycle after each pixel in a compact build. A frame that
        is too soon, of the wrong size or cut short is dropped and counted.
    ``axi_*``, ``irq``
        Registers, program and feedback; and a level that is high while an enabled interrupt is set.
    ``tx_t*``
        Framed packets, with TLAST on the zero that closes each. While it is stalled, the packet
        that is begun waits, and later frames are dropped.
    """

    def __init__(self, config: Config, *, gate_clock: bool = False) -> None:
        if config.coded:
            raise ValueError("the coded exposure needs commands that the camera top's bus lacks")
        self.config, self.gate_clock = config, gate_clock
        self._front_end = FrameMemoryFrontEnd(
            config, bank_words=None if config.compact else BANK_WORDS
        )
        buses = {"video": video_signature(config), "axi": axi_lite_signature(address_bits(config))}
        pins = {f"{bus}_{k}": v for bus, lines in buses.items() for k, v in lines.members.items()}
        tx = {"tx_tdata": Out(8), "tx_tvalid": Out(1), "tx_tready": In(1), "tx_tlast": Out(1)}
        super().__init__(pins | {"irq": Out(1)} | tx)

    def elaborate(self, platform: Any) -> Module:
        m, config = Module(), self.config
        m.submodules.video = video = VideoInput(config)
        m.submodules.port = port = BusPort(config)
        m.submodules.front_end = front_end = self._front_end
        holdoff = CommandHoldoff(config, feedback=Feedback.AFTER_EVENTS, queue=QUEUED_WRITES)
        m.submodules.core = core = Core(
            config,
            front_end.core.signature,
            holdoff,
            registers=camera_registers(config),
            gate_clock=self.gate_clock,
        )
        connect(m, port.control, core.control)
        connect(m, video.frames, core.frames)
        connect(m, video.scene, front_end.scene)
        connect(m, front_end.core, core.front_end)
        for prefix, bus in (("video", video.video), ("axi", port.axi)):
            for name, member in bus.signature.members.items():
                inner, outer = getattr(bus, name), getattr(self, f"{prefix}_{name}")
                m.d.comb += inner.eq(outer) if member.flow == In else outer.eq(inner)
        sent = delayed(m, core.tx.valid & core.tx.ready & self.tx_tlast, 1, "sent")
        m.d.comb += [
            front_end.expose.eq(video.frames.expose),
            copy_fields(port.settings, core.settings),
            copy_fields(video.settings, core.settings),
            core.missed.eq(video.missed),
            core.statuses.early.eq(video.early),
            core.statuses.malformed.eq(video.malformed),
            core.statuses.queued.eq(holdoff.queued),
            core.statuses.calibrating.eq(port.control.calibrate.valid),
            core.statuses.interrupts.eq(Cat(sent, video.dropped)),
            self.irq.eq(port.irq),
            self.tx_tvalid.eq(core.tx.valid),
            self.tx_tdata.eq(core.tx.payload),
            self.tx_tlast.eq(closing_zero(m, core.tx)),
            core.tx.ready.eq(self.tx_tready),
        ]
        return m
