"""The stages that work on RGB."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from golden.config import Config
from golden.modes.image.formats import GAIN_BITS, Stage
from hw.lib.layouts import clipped, valid_only
from hw.lib.pipeline import delayed, raster, registered
from hw.lib.ram import block_ram
from hw.modes.image.stage import PixelStage, colour, rounded

_ONE = 1 << GAIN_BITS


class Statistics(PixelStage):
    """Passes the picture on, a cycle later, and adds up what exposure, balance and focus need.

    ``totals`` is complete two cycles after a frame's last pixel, and holds until the next frame.
    """

    STAGE = Stage.STATISTICS

    def __init__(self, config: Config) -> None:
        rgb, total = colour(config.pixel_bits), range(config.pixels << config.pixel_bits)
        totals = dict.fromkeys(("red", "green", "blue", "sharpness"), total)
        layout = data.StructLayout(totals | {"clipped": range(config.pixels)})
        super().__init__(config, rgb, rgb, totals=Out(layout))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        _, result = self.pipeline(m, self.i, 0)
        m.d.comb += result.eq(self.i.payload)
        moves, (red, green, blue) = self.i.valid & self.i.ready, self.i.payload
        x, y = raster(m, self.width, self.height, moves)
        before = Signal.like(green, reset_less=True)
        with m.If(moves):
            m.d.sync += before.eq(green)
        step = registered(m, Mux(x.any(), green - before, 0), "step")
        terms = {"red": red, "green": green, "blue": blue}
        terms["clipped"] = Cat(channel[-3:].all() for channel in self.i.payload).any()
        terms = {name: registered(m, term, name) for name, term in terms.items()}
        first = delayed(m, (x == 0) & (y == 0), 1, "first")
        with m.If(delayed(m, moves, 1, "counting")):
            for name, term in (terms | {"sharpness": abs(step)}).items():
                total = self.totals[name]
                m.d.sync += total.eq(Mux(self.bypassed, 0, Mux(first, 0, total) + term))
        return m


class WhiteBalance(PixelStage):
    """A gain for each colour. Latency is three cycles."""

    STAGE = Stage.BALANCE

    def __init__(self, config: Config) -> None:
        super().__init__(config, colour(config.pixel_bits), colour(config.pixel_bits))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        enabled, result = self.pipeline(m, self.i, 2)
        for name, channel, out in zip("rgb", self.i.payload, result, strict=True):
            gain = registered(
                m, Mux(self.bypassed, _ONE, self.settings[f"gain_{name}"]), f"gain_{name}"
            )
            product = registered(enabled, channel * gain, f"product_{name}")
            m.d.comb += out.eq(
                clipped(registered(enabled, rounded(product, GAIN_BITS), name), self.bits)
            )
        return m


class ColourMatrix(PixelStage):
    """Each colour as a signed mix of all three. Latency is four cycles."""

    STAGE = Stage.MATRIX

    def __init__(self, config: Config) -> None:
        super().__init__(config, colour(config.pixel_bits), colour(config.pixel_bits))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        enabled, result = self.pipeline(m, self.i, 3)
        for name, out in zip("rgb", result, strict=True):
            products = []
            for source, channel in zip("rgb", self.i.payload, strict=True):
                weight, given = (
                    Signal(signed(12), name=name + source),
                    self.settings[f"matrix_{name}{source}"],
                )
                m.d.sync += weight.eq(Mux(self.bypassed, _ONE * (name == source), given))
                products.append(registered(enabled, channel * weight, f"product_{name}{source}"))
            total = registered(enabled, sum(products), f"total_{name}")
            m.d.comb += out.eq(
                clipped(registered(enabled, rounded(total, GAIN_BITS), name), self.bits)
            )
        return m


def entry_layout(config: Config) -> data.StructLayout:
    return data.StructLayout({"code": config.pixel_bits, "level": 8})


class ToneCurve(PixelStage):
    """Looks each code up in a table of 8-bit levels, which ``curve`` writes between frames.

    Unless it ``has_curve`` it keeps the top eight bits. Latency is three cycles.
    """

    STAGE = Stage.TONE

    def __init__(self, config: Config) -> None:
        table = {"curve": In(valid_only(entry_layout(config))), "has_curve": In(1)}
        super().__init__(config, colour(config.pixel_bits), colour(8), **table)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        enabled, result = self.pipeline(m, self.i, 2)
        for name, channel, out in zip("rgb", self.i.payload, result, strict=True):
            write, read = block_ram(m, f"table_{name}", 8, 1 << self.bits)
            linear = registered(enabled, channel[-8:], f"linear_{name}")
            m.d.comb += [
                write.en.eq(self.curve.valid),
                write.addr.eq(self.curve.payload.code),
                write.data.eq(self.curve.payload.level),
                read.en.eq(self.i.ready),
                read.addr.eq(channel),
                out.eq(
                    registered(
                        enabled, Mux(self.bypassed | ~self.has_curve, linear, read.data), name
                    )
                ),
            ]
        return m
