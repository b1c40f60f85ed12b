"""The camera top: the sensor in another design's video pipeline. See docs/integration.md.

After reset, with no set-up, the ROI of each frame is the whole sensor. One cycle of reset is
enough.

Frames. The frame memory is in banks of ``BANK_WORDS`` pixels. The ROI is read out between frames,
at a pixel per clock, and lines need no blanking. `golden.camera.safe_blanking` gives a vertical
blanking that is always enough. :class:`VideoInput` says when a frame is complete or dropped. After
an early frame, the next events are taken against the last frame that was sent. After a malformed
frame, the next frame has no events. Dropped frames take no frame number.

Registers. The bus never waits for a frame. A write to one of the core's registers is queued until
no frame is in progress, so that each frame has one set of settings. A write is refused if
``QUEUED_WRITES`` are already waiting. This top's own registers start at number 0x100.

Feedback. It applies to a frame if it is complete before that frame's last line. Its
`feedback_life` comes from the settings of that first frame.

Modes. The centroid and the ISP take about three cycles a pixel, where `safe_blanking` counts one.
A centroid that stands alone takes longer still. AXI4-Lite cannot carry a mode's own commands, so
the ISP's tone curve cannot be loaded and the coded exposure cannot be built.

Calibration. To measure the rate table, write 1 to `calibrate` and wait until `calibrating` reads 0.
It starts after the current frame and the queued writes, and takes 16 cycles for each pixel.
"""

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
        One pixel in each transfer, in the low bits. TUSER marks a frame's first pixel, and TLAST
        each line's last. TREADY is always high, except for the cycle after each pixel in a compact
        build. A frame that comes too soon, has the wrong size or is cut short is dropped and
        counted.
    ``axi_*``
        The registers, the program and the feedback. A write's address and data are taken together.
    ``irq``
        High while an enabled interrupt is set.
    ``tx_t*``
        Framed packets, with TLAST on the zero that closes each. A stall holds the current packet.
        Once the buffer is full, later frames are dropped.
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
