"""What the stages of the ISP have in common."""

from typing import Any

from amaranth import Module, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from golden.modes.image import formats
from hw.lib.pipeline import delayed, stalling


def settings_layout(config: Config) -> data.StructLayout:
    return data.StructLayout({name: bits for name, bits, *_ in formats.settings(config)})


def colour(bits: int) -> data.ArrayLayout:
    return data.ArrayLayout(bits, 3)


def rounded(value: Value, shift: int) -> Value:
    return (value + (1 << shift >> 1)).shift_right(shift)


class PixelStage(wiring.Component):
    """A pixel in on ``i`` and one out on ``o`` each clock, row by row, in whole frames.

    A stall on ``o`` stalls ``i`` a cycle later. ``settings`` must hold still during a frame.
    """

    STAGE: formats.Stage

    def __init__(self, config: Config, takes: Any, gives: Any, **more: wiring.Member) -> None:
        self.config, self.bits = config, config.pixel_bits
        self.width, self.height = formats.picture_size(config)
        streams = {"i": In(stream.Signature(takes)), "o": Out(stream.Signature(gives))}
        super().__init__(streams | {"settings": In(settings_layout(config))} | more)

    @property
    def bypassed(self) -> Value:
        return (self.settings.isp_bypass & self.STAGE.value).any()

    def pipeline(self, m: Module, source: Any, registers: int) -> tuple[Module, Any]:
        """A module for that many registers between ``source`` and ``o``, and the result to drive.

        The stage's latency is one more.
        """
        enabled, out = stalling(m, self.o)
        m.d.comb += source.ready.eq(out.ready)
        m.d.comb += out.valid.eq(delayed(enabled, source.valid, registers, "valid"))
        return enabled, out.payload
