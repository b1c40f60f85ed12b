"""The stages that work on raw codes, and the demosaic that ends them."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from golden.config import BLACK_ROWS, Config
from golden.modes.image import formats
from golden.modes.image.formats import SHADING_BITS, Stage
from hw.lib.layouts import clipped
from hw.lib.pipeline import delayed, raster, registered, stalling
from hw.modes.image.stage import PixelStage, colour, rounded
from hw.modes.image.window import Window


class BlackLevel(PixelStage):
    """Takes the mean of a frame's shielded rows from the rows below, and drops the former.

    Latency is two cycles. ``level`` holds from then until the next frame.
    """

    STAGE = Stage.BLACK

    def __init__(self, config: Config) -> None:
        super().__init__(config, config.pixel_bits, config.pixel_bits, level=Out(config.pixel_bits))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        enabled, out = stalling(m, self.o)
        shift = formats.black_shift(self.config)
        x, y = raster(enabled, self.width, self.config.height, self.i.valid)
        total = Signal(self.bits + shift)
        counted = Signal(shift + 1)
        with enabled.If(self.i.valid & (y < BLACK_ROWS)):
            with enabled.If((x == 0) & (y == 0)):
                enabled.d.sync += [total.eq(self.i.payload + (1 << shift - 1)), counted.eq(1)]
            with enabled.Elif(~counted[-1]):
                enabled.d.sync += [total.eq(total + self.i.payload), counted.eq(counted + 1)]
        lowered = registered(enabled, self.i.payload - Mux(self.bypassed, 0, self.level), "lowered")
        m.d.comb += [
            self.level.eq(total[shift:]),
            self.i.ready.eq(out.ready),
            out.valid.eq(delayed(enabled, self.i.valid & (y >= BLACK_ROWS), 1, "valid")),
            out.payload.eq(Mux(lowered[-1], 0, lowered)),
        ]
        return m


class LensShading(PixelStage):
    """Multiplies by (1 + k r²)², the inverse of a cos⁴ fall-off. Latency is eight cycles."""

    STAGE = Stage.SHADING

    def __init__(self, config: Config) -> None:
        super().__init__(config, config.pixel_bits, config.pixel_bits)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        enabled, result = self.pipeline(m, self.i, 7)
        squares, shift = [], formats.radius_shift(self.config)
        places = raster(enabled, self.width, self.height, self.i.valid)
        for place, side in zip(places, (self.width, self.height), strict=True):
            offset = registered(enabled, Cat(1, place) - side, f"d{place.name}")
            squares.append(registered(enabled, (offset * offset)[:shift], f"d{place.name}2"))
        radius = (squares[0] + squares[1]).shift_left(SHADING_BITS - shift)[:SHADING_BITS]
        strength = registered(m, Mux(self.bypassed, 0, self.settings.shading), "strength")
        rise = registered(
            enabled, (strength * registered(enabled, radius, "radius"))[SHADING_BITS:], "rise"
        )
        gain = registered(enabled, (Cat(rise, 1) * Cat(rise, 1))[SHADING_BITS:], "gain")
        product = registered(
            enabled, delayed(enabled, self.i.payload, 5, "code", reset=False) * gain, "product"
        )
        m.d.comb += result.eq(
            clipped(registered(enabled, rounded(product, SHADING_BITS), "shaded"), self.bits)
        )
        return m


class Denoise(PixelStage):
    """Averages with the neighbours of one colour that are near in value, which spares edges.

    Latency is two rows and ten cycles.
    """

    STAGE = Stage.DENOISE

    def __init__(self, config: Config) -> None:
        super().__init__(config, config.pixel_bits, config.pixel_bits)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        window = _window(m, self, reach=2)
        enabled, result = self.pipeline(m, window, 4)
        *around, centre = (window.payload.taps[n // 3][n % 3] for n in (0, 1, 2, 3, 5, 6, 7, 8, 4))
        strength = registered(m, Mux(self.bypassed, 0, self.settings.denoise), "strength")
        floor = registered(m, -Mux(self.bypassed, 0, self.settings.denoise), "floor")
        kept = []
        for index, neighbour in enumerate(around):
            step = registered(enabled, neighbour - centre, f"step{index}")
            kept.append(
                registered(
                    enabled, Mux((floor <= step) & (step <= strength), step, 0), f"kept{index}"
                )
            )
        halves = [
            registered(enabled, (a + b) + (c + d), f"half{n}")
            for n, (a, b, c, d) in enumerate((kept[:4], kept[4:]))
        ]
        change = registered(enabled, rounded(sum(halves), 4), "change")
        m.d.comb += result.eq(delayed(enabled, centre, 4, "centre", reset=False) + change)
        return m


class Demosaic(PixelStage):
    """Bilinear, in any Bayer order; bypassed, it gives grey. Latency is a row and seven cycles."""

    STAGE = Stage.DEMOSAIC

    def __init__(self, config: Config) -> None:
        super().__init__(config, config.pixel_bits, colour(config.pixel_bits))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        window = _window(m, self, reach=1)
        enabled, result = self.pipeline(m, window, 2)
        (nw, north, ne), (west, centre, east), (sw, south, se) = window.payload.taps
        pairs = {"across": west + east, "down": north + south, "above": nw + ne, "below": sw + se}
        across, down, above, below = (
            registered(enabled, pair, name) for name, pair in pairs.items()
        )
        means = {
            "in_row": rounded(across, 1),
            "in_column": rounded(down, 1),
            "cross": rounded(across + down, 2),
            "corners": rounded(above + below, 2),
        }
        in_row, in_column, cross, corners = (
            registered(enabled, v[: self.bits], k) for k, v in means.items()
        )
        own = delayed(enabled, centre, 2, "own", reset=False)
        site = Cat(window.payload.odd_column, window.payload.odd_row) ^ self.settings.bayer
        with m.Switch(delayed(enabled, site, 2, "site", reset=False)):
            for code, rgb in enumerate(
                [
                    (own, cross, corners),
                    (in_row, own, in_column),
                    (in_column, own, in_row),
                    (corners, cross, own),
                ]
            ):
                with m.Case(code):
                    m.d.comb += result.eq(Cat(rgb))
        with m.If(self.bypassed):
            m.d.comb += result.eq(own.replicate(3))
        return m


def _window(m: Module, stage: PixelStage, *, reach: int) -> Any:
    window = Window(width=stage.width, height=stage.height, bits=stage.bits, reach=reach)
    m.submodules.window = window
    wiring.connect(m, wiring.flipped(stage.i), window.i)
    return window.o
