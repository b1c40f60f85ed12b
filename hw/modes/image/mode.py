"""The ISP as a mode of the sensor."""

from typing import Any

from amaranth import Module

from golden.link.wire import Kind, Opcode, Status
from golden.modes.image.formats import HEADER, STATISTICS, picture_size
from hw.lib.layouts import copy_fields
from hw.lib.pipeline import raster
from hw.modes.base import Mode, Outcome, Sender, header_bits
from hw.modes.image.isp import Isp


class ImageMode(Mode):
    """Reads the frame row by row through the ISP, and sends its picture and statistics.

    The link sets the pace, at three cycles a pixel. It also takes the TONE command.
    """

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, roi = self.config, self.scan.payload.roi
        width, height = picture_size(config)
        m.submodules.isp = isp = Isp(config)
        sender, is_curve = (
            Sender(m, self.message, STATISTICS.itemsize),
            self.command.opcode == Opcode.TONE,
        )
        m.d.comb += copy_fields(isp.settings, self.settings)
        m.d.comb += [
            isp.raw.valid.eq(self.pixels.valid),
            isp.raw.payload.eq(self.pixels.payload.value),
            self.pixels.ready.eq(isp.raw.ready),
            isp.curve.valid.eq(self.body.valid & is_curve),
            isp.curve.payload.code.eq(self.body.payload.offset),
            isp.curve.payload.level.eq(self.body.payload.value),
            roi.x1.eq(width - 1),
            roi.y1.eq(roi.y0),
            self.scan.payload.convert_all.eq(1),
        ]
        _, row = raster(m, 1, config.height, self.scan.ready)
        x, y = raster(m, width, height, isp.rgb.ready)
        m.d.comb += roi.y0.eq(row)
        with m.If(self.scan.ready & (row == config.height - 1)):
            m.d.sync += self.scan.valid.eq(0)

        with m.FSM():
            with m.State("IDLE"), m.If(self.run.valid):
                with m.If(is_curve):
                    m.d.sync += isp.has_curve.eq(self.command.status == Status.OK)
                    m.d.comb += [self.run.ready.eq(1), self.outcome.eq(Outcome.REPLY)]
                with m.Else():
                    m.d.sync += self.scan.valid.eq(1)
                    m.next = "HEADER"
            with (
                m.State("HEADER"),
                m.If(sender.send(header_bits(HEADER, Kind.IMAGE, self, height=height))),
            ):
                m.next = "PICTURE"
            with m.State("PICTURE"):
                m.d.comb += isp.rgb.ready.eq(
                    sender.send(isp.rgb.payload.as_value(), when=isp.rgb.valid)
                )
                with m.If(isp.rgb.ready & (x == width - 1) & (y == height - 1)):
                    m.next = "STATISTICS"
            with m.State("STATISTICS"), m.If(sender.send(isp.statistics.as_value(), last=1)):
                m.d.comb += [self.run.ready.eq(1), self.outcome.eq(Outcome.FRAME)]
                m.next = "IDLE"
        return m


MODE = ImageMode
