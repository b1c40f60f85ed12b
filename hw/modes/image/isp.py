"""The ISP as a whole."""

from itertools import pairwise
from typing import Any

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden.config import Config
from golden.modes.image.formats import STATISTICS
from hw.lib.layouts import from_record, valid_only
from hw.modes.image.bayer import BlackLevel, Demosaic, Denoise, LensShading
from hw.modes.image.colour import ColourMatrix, Statistics, ToneCurve, WhiteBalance, entry_layout
from hw.modes.image.stage import colour, settings_layout


class Isp(wiring.Component):
    """Raw frames in, shielded rows first, and 8-bit RGB out, both row by row at a pixel per clock.

    A pixel leaves three rows and 38 cycles after it came, and after a frame ``raw`` waits for
    about two rows. ``statistics`` holds from a frame's last pixel until the next frame
    comes. A stall on ``rgb`` works its way back to ``raw``. ``settings`` must hold still from a
    cycle before a frame until it has left.
    """

    def __init__(self, config: Config) -> None:
        if not config.isp:
            raise ValueError("config.isp must be set, so that the sensor's size is checked")
        self.config = config
        super().__init__(
            {
                "raw": In(stream.Signature(config.pixel_bits)),
                "rgb": Out(stream.Signature(colour(8))),
                "settings": In(settings_layout(config)),
                "curve": In(valid_only(entry_layout(config))),
                "has_curve": In(1),
                "statistics": Out(from_record(STATISTICS)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config = self.config
        stages = [
            black := BlackLevel(config),
            LensShading(config),
            Denoise(config),
            Demosaic(config),
            counter := Statistics(config),
            WhiteBalance(config),
            ColourMatrix(config),
            tone := ToneCurve(config),
        ]
        for stage in stages:
            m.submodules[str(stage.STAGE.name).lower() + "_stage"] = stage
            m.d.comb += stage.settings.eq(self.settings)
        for before, after in pairwise(stages):
            connect(m, before.o, after.i)
        connect(m, flipped(self.raw), black.i)
        connect(m, tone.o, flipped(self.rgb))
        connect(m, flipped(self.curve), tone.curve)
        m.d.comb += [tone.has_curve.eq(self.has_curve), self.statistics.black.eq(black.level)]
        m.d.comb += [self.statistics[k].eq(counter.totals[k]) for k, _ in counter.totals.shape()]
        return m
