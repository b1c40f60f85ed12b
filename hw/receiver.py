"""The receiver top: the host's end of the link, for a host that is hardware."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden.config import Config
from hw.link.depacketiser import Depacketiser
from hw.link.receiver import Deframer
from hw.rle.decoder import RleDecoder


class FrameReceiver(wiring.Component):
    """Takes framed packets on ``rx``, and gives each frame's ROI on ``pixels``, column by column.

    Every pixel of the ROI is always given, one per clock. The ``last`` pixel waits for the packet's
    CRC, and has ``damaged`` set if the CRC or the code words are wrong. ``frame`` holds the frame's
    number meanwhile. A stall on ``pixels`` stalls ``rx``.

    ``lost`` counts the packets that give no pixels, because their header is damaged or they come
    from another build. Replies and the modes' packets are ignored. CSI-2's packet layer is not
    removed.

    Only a build with stamps takes stamped packets, and other builds ignore them. Such a build also
    has the ports ``source_frame`` and ``cycles``, which are 0 for a packet with no stamp.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        place = {"x": 16, "y": 16, "damaged": 1, "last": 1}
        pixel = data.StructLayout({"value": 15, "sampled": 1} | place)
        super().__init__(
            {
                "rx": In(stream.Signature(8)),
                "pixels": Out(stream.Signature(pixel)),
                "frame": Out(32),
                "lost": Out(32),
            }
            | ({"source_frame": Out(32), "cycles": Out(64)} if config.stamps else {})
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config = self.config
        m.submodules.framing = framing = Deframer()
        m.submodules.packets = packets = Depacketiser(config)
        m.submodules.decoder = decoder = RleDecoder(
            pixel_bits=config.pixel_bits, max_length=config.pixels, delta=config.delta
        )
        connect(m, flipped(self.rx), framing.rx)
        connect(m, framing.message, packets.message)
        connect(m, packets.words, decoder.words)
        header, out, pixel = packets.header.payload, self.pixels.payload, decoder.pixels.payload
        if config.delta:
            m.d.comb += decoder.differences.eq(header.rice[4:])
        if config.stamps:
            m.d.comb += self.source_frame.eq(packets.stamp.source_frame)
            m.d.comb += self.cycles.eq(packets.stamp.cycles)
        m.d.sync += self.lost.eq(self.lost + packets.lost)
        m.d.comb += [
            decoder.line.payload.rice.eq(header.rice),
            self.frame.eq(header.frame),
            out.value.eq(pixel.value),
            out.sampled.eq(pixel.sampled),
            out.last.eq(pixel.last),
        ]

        x = Signal(range(config.width))
        y = Signal(range(config.height))
        area = decoder.line.payload.length
        damaged = Signal()
        m.d.comb += [out.x.eq(x), out.y.eq(y), out.damaged.eq(damaged)]
        height = (header.y1 - header.y0 + 1)[: len(y) + 1]
        with m.FSM():
            with m.State("IDLE"):
                m.d.sync += [x.eq(header.x1), y.eq(header.y0), area.eq(0), damaged.eq(0)]
                with m.If(packets.header.valid):
                    m.next = "MEASURE"
            with m.State("MEASURE"):  # A column a clock, which needs no multiplier.
                m.d.sync += area.eq(area + height)
                with m.If(x == header.x0):
                    m.next = "DECODE"
                with m.Else():
                    m.d.sync += x.eq(x - 1)
            with m.State("DECODE"):
                m.d.comb += [
                    decoder.line.valid.eq(1),
                    self.pixels.valid.eq(decoder.pixels.valid & ~pixel.last),
                    decoder.pixels.ready.eq(self.pixels.valid & self.pixels.ready),
                ]
                with m.If(decoder.line.ready):
                    m.d.sync += damaged.eq(decoder.malformed | ~packets.intact)
                    m.next = "LAST"
            with m.State("LAST"):
                m.d.comb += [self.pixels.valid.eq(1), decoder.pixels.ready.eq(self.pixels.ready)]
                with m.If(self.pixels.ready):
                    m.d.comb += packets.header.ready.eq(1)
                    m.next = "IDLE"
        with m.If(decoder.pixels.ready):
            m.d.sync += y.eq(y + 1)
            with m.If(y == header.y1):
                m.d.sync += [x.eq(x + 1), y.eq(header.y0)]
        return m
