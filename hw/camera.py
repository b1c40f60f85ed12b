"""The camera top: the sensor in another design's video pipeline. See docs/integration.md."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect

from golden.camera import address_bits
from golden.config import Config
from hw.control.axi_lite import axi_lite_signature
from hw.control.bus_port import BusPort
from hw.control.holdoff import FeedbackBuffer
from hw.core import Core
from hw.lib.layouts import requesting
from hw.link.video import VideoInput
from hw.pixel_ctrl.frame_memory import FrameMemoryFrontEnd

BANK_WORDS = 1 << 14


class Camera(wiring.Component):
    """Takes video on AXI4-Stream and control on AXI4-Lite, and sends a packet for each frame.

    ``video_t*``
        A pixel a transfer, in the low bits. TUSER marks a frame's first and TLAST each line's last.
        TREADY is always high. A frame that is too soon or of the wrong size is dropped and counted.
    ``axi_*``, ``irq``
        Registers, program and feedback; and a level that is high while an enabled interrupt is set.
    ``tx_t*``
        Framed packets, with TLAST on the zero that closes each. While it is stalled, the packet
        that is begun waits, and later frames are dropped.
    """

    def __init__(self, config: Config, *, gate_clock: bool = False) -> None:
        if config.options or config.chip or config.compact:
            raise ValueError("the camera top must be built with no modes, and not compact")
        self.config, self.gate_clock = config, gate_clock
        video = {"video_tdata": In(8 * -(-config.pixel_bits // 8)), "video_tready": Out(1, init=1)}
        video |= {f"video_t{line}": In(1) for line in ("valid", "user", "last")}
        tx = {"tx_tdata": Out(8), "tx_tvalid": Out(1), "tx_tready": In(1), "tx_tlast": Out(1)}
        self._axi = axi_lite_signature(address_bits(config)).members
        super().__init__(
            video | {f"axi_{k}": v for k, v in self._axi.items()} | {"irq": Out(1)} | tx
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.video = video = VideoInput(self.config)
        m.submodules.port = port = BusPort(self.config)
        m.submodules.feedback = feedback = FeedbackBuffer(self.config)
        m.submodules.front_end = front_end = FrameMemoryFrontEnd(self.config, bank_words=BANK_WORDS)
        m.submodules.core = core = Core(self.config, gate_clock=self.gate_clock, late_feedback=True)
        connect(m, video.scene, front_end.scene)
        connect(m, front_end.core, core.front_end)
        connect(m, port.requests.access, core.requests.access)
        connect(m, port.bodies.program, core.bodies.program)
        connect(m, port.bodies.feedback, feedback.arriving)
        connect(m, port.requests.fed, feedback.arrived)
        connect(m, feedback.cells, core.bodies.feedback)
        connect(m, feedback.fed, core.requests.fed)
        loading = port.bodies.program.valid  # Its first byte withdraws the old program.
        m.d.comb += [
            port.requests.status.eq(core.requests.status),
            port.requests.value.eq(core.requests.value),
            port.in_frame.eq(video.busy),
            port.early.eq(video.early),
            port.malformed.eq(video.malformed),
            video.end_cycles.eq(port.end_cycles),
            front_end.expose.eq(video.expose),
            core.expose.eq(video.expose),
            core.requests.forget.eq(video.malformed),
            core.requests.loaded.valid.eq(loading | port.requests.loaded.valid),
            core.requests.loaded.payload.eq(~loading),
        ]
        with m.FSM():
            with m.State("FRAME"), m.If(video.whole.valid):
                m.next = "POOLED"
            with m.State("POOLED"), m.If(core.pooled):
                m.d.comb += feedback.may_copy.eq(1)
                m.next = "FEEDBACK"
            with m.State("FEEDBACK"), m.If(~feedback.copying):
                m.next = "CAPTURE"
            requesting(m, "CAPTURE", core.capture, "FRAME")
        m.d.comb += video.whole.ready.eq(core.capture.ready)
        self._add_pins(m, video, port, core)
        return m

    def _add_pins(self, m: Module, video: VideoInput, port: BusPort, core: Core) -> None:
        pixel, in_packet = video.video.payload, Signal()
        m.d.sync += [video.video.valid.eq(self.video_tvalid), pixel.value.eq(self.video_tdata)]
        m.d.sync += [pixel.first.eq(self.video_tuser), pixel.line_ends.eq(self.video_tlast)]
        for name, member in self._axi.items():
            inner, outer = getattr(port.axi, name), getattr(self, f"axi_{name}")
            m.d.comb += inner.eq(outer) if member.flow == In else outer.eq(inner)
        m.d.comb += [
            self.irq.eq(port.irq),
            self.tx_tvalid.eq(core.tx.valid),
            self.tx_tdata.eq(core.tx.payload),
            self.tx_tlast.eq(in_packet & (core.tx.payload == 0)),
            core.tx.ready.eq(self.tx_tready),
        ]
        moves = core.tx.valid & core.tx.ready
        m.d.sync += port.sent.eq(moves & self.tx_tlast)
        with m.If(moves):
            m.d.sync += in_packet.eq(core.tx.payload.any())
