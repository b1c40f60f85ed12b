"""The coarse picture in which the sensor searches for the pupil."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from golden.modes.centroid.formats import BLACK, OCTAVE_BITS, WHITE, tile_shift, tiles
from golden.roi import Roi
from hw.lib.layouts import valid_only
from hw.lib.pipeline import delayed, registered
from hw.lib.ram import block_ram
from hw.modes.centroid.sums import placed_layout

LEVEL = range(WHITE + 1)
_TILE = data.StructLayout({"level": LEVEL, "sampled": 1})


def probe_signature(config: Config) -> wiring.Signature:
    """The reader's side of the port. ``level`` comes two cycles after ``x`` and ``y``."""
    whole = tiles(Roi.whole(config), config)
    place = {"x": Out(range(whole.width)), "y": Out(range(whole.height))}
    return wiring.Signature(place | {"level": In(LEVEL)})


def _logarithm(m: Module, code: Value) -> Signal:
    level, lifted = Signal(LEVEL), code + BLACK
    for octave, top in enumerate(range(BLACK.bit_length() - 1, len(lifted))):
        with m.If(lifted[top]):
            fraction = Cat(Const(0, OCTAVE_BITS), lifted[:top])[-OCTAVE_BITS:]
            m.d.comb += level.eq(Cat(fraction, Const(octave)))
    return level


class CoarsePicture(wiring.Component):
    """A RAM of tiles, filled as `golden.modes.centroid.picture.coarsen` defines it.

    ``pixels`` brings an ROI that begins at ``first_column``, column by column, at up to a pixel per
    clock. It never stalls. From two cycles after the last pixel, ``probe`` reads a tile per clock.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        super().__init__(
            {
                "pixels": In(valid_only(placed_layout(config))),
                "first_column": In(range(config.width)),
                "probe": In(probe_signature(config)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pixel, valid, shift = self.pixels.payload, self.pixels.valid, tile_shift(self.config)
        whole = tiles(Roi.whole(self.config), self.config)
        write, read = block_ram(m, "tiles", _TILE.size, whole.area)

        # Cycle 0: the tile. Its first pixel opens it, and what it held before is forgotten.
        top, last_row = Signal(init=1), Signal.like(self.probe.y)
        with m.If(valid):
            m.d.sync += [top.eq(pixel.bottom), last_row.eq(pixel.y[shift:])]
        first_column = (pixel.x[:shift] == 0) | (pixel.x == self.first_column)
        opens = delayed(m, first_column & ((pixel.y[:shift] == 0) | top), 2, "opens")
        again = delayed(m, pixel.y[shift:] == last_row, 2, "again")
        x = registered(m, Mux(valid, pixel.x[shift:], self.probe.x), "x")
        y = registered(m, Mux(valid, pixel.y[shift:], self.probe.y), "y")

        # Cycle 1: the read. The product is the few shifts and adds that the constant needs.
        bits = (bit for bit in range(whole.height.bit_length()) if whole.height >> bit & 1)
        m.d.comb += read.addr.eq(sum((x << bit for bit in bits), y))
        level = registered(m, _logarithm(m, registered(m, pixel.value[-8:], "code")), "level")

        # Cycle 2: the write. The RAM may not have the last one yet, so that is kept here too.
        last, new = Signal(_TILE), _TILE(write.data)
        old = _TILE(Mux(again, last, read.data))
        at_top, had_sample = delayed(m, top, 2, "top"), old.sampled & ~opens
        with m.If(delayed(m, pixel.sampled, 2, "sampled")):
            m.d.comb += new.level.eq(Mux(had_sample, old.level + level >> 1, level))
            m.d.comb += new.sampled.eq(1)
        with m.Elif(had_sample):
            m.d.comb += new.eq(old)
        with m.Else():
            m.d.comb += new.level.eq(Mux(at_top, WHITE, last.level))
        m.d.comb += write.en.eq(delayed(m, valid, 2, "valid"))
        m.d.comb += self.probe.level.eq(_TILE(read.data).level)
        m.d.sync += write.addr.eq(read.addr)
        with m.If(write.en):
            m.d.sync += last.eq(new)
        return m
