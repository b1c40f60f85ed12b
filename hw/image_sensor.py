"""The imager top: a conventional image sensor. docs/imaging.md describes it."""

from typing import Any

from amaranth import Module, ResetSignal, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden.config import Config
from golden.image_sensor import imager_registers, require_size
from hw.control.spi_registers import SpiRegisters
from hw.lib.layouts import view
from hw.lib.pipeline import raster
from hw.lib.reset import synchronised_reset
from hw.link.spi import SPI
from hw.link.video import video_signature
from hw.modes.image.readout import ColumnReadout
from hw.modes.image.scanner import row_members


class ImageSensor(wiring.Component):
    """Exposes an array of 4T pixels row by row, converts each row, and gives the frames as video.

    ``row_reset``, ``row_transfer``, ``row_select``, ``store``
        To the pixels.
    ``ramp``, ``below``
        The code for the ramp's DAC, and each column's comparator.
    ``sclk``, ``cs_n``, ``mosi``, ``miso``
        SPI, for the registers.
    ``video_t*``
        AXI4-Stream video. A row leaves during the line after its conversion, a pixel per clock.
        A stall beyond that line loses no pixel. It lengthens the exposure of the rows that are
        open, and is counted in `stall_cycles`.

    ``rst`` may be asynchronous, and no register needs a value at power-up.
    """

    def __init__(self, config: Config) -> None:
        require_size(config)
        self.config, self.readout = config, ColumnReadout(config, overlap=True)
        adcs = {"ramp": Out(config.pixel_bits + 1), "below": In(config.width)}
        self._array = wiring.Signature(row_members(config.height) | adcs)
        video = {f"video_{k}": v for k, v in video_signature(config).flip().members.items()}
        super().__init__(dict(self._array.members) | dict(SPI.members) | video)

    def elaborate(self, platform: Any) -> Module:
        m, config = Module(), self.config
        on_clock = synchronised_reset(m)
        m.submodules.control = on_clock(control := SpiRegisters(config, imager_registers(config)))
        m.submodules.readout = on_clock(readout := self.readout)
        m.submodules.position = on_clock(position := Module())
        connect(m, control.spi, flipped(view(self, SPI)))
        connect(m, view(readout, self._array), flipped(view(self, self._array)))

        settings, frame = control.settings, readout.frame
        with m.If(~frame.valid | frame.ready):
            m.d.logic += [
                frame.valid.eq(settings.running),
                frame.payload.exposure.eq(settings.exposure_lines),
                frame.payload.global_shutter.eq(settings.global_shutter),
            ]

        sent = self.video_tvalid & self.video_tready
        x, y = raster(position, config.width, config.height, sent)
        m.d.comb += [
            control.arst.eq(ResetSignal()),
            readout.pedestal.eq(settings.pedestal),
            readout.blanking.eq(settings.blanking_lines),
            readout.raw.ready.eq(self.video_tready),
            self.video_tvalid.eq(readout.raw.valid),
            self.video_tdata.eq(readout.raw.payload),
            self.video_tuser.eq((x == 0) & (y == 0)),
            self.video_tlast.eq(x == config.width - 1),
        ]
        frame_ends = sent & self.video_tlast & (y == config.height - 1)
        for name, step in (("frames_sent", frame_ends), ("stall_cycles", readout.stalled)):
            count = Signal(32, name=name)
            m.d.logic += count.eq(count + step)
            m.d.comb += control.statuses[name].eq(count)
        return m
