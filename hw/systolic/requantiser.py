"""From a 32-bit total to the next layer's 8-bit activation."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from golden.systolic.isa import CHANNEL, MAX_SHIFT
from hw.layouts import from_record, strobed
from hw.pipeline import delayed, staged


class Requantiser(wiring.Component):
    """Bias, scale, round to nearest with ties to even, zero point, ReLU and saturation.

    It takes a total and its channel's record each clock, and answers ``LATENCY`` cycles later.
    It never stalls.
    """

    LATENCY = 7

    def __init__(self) -> None:
        job = data.StructLayout({"total": signed(32), "channel": from_record(CHANNEL)})
        super().__init__({"i": In(strobed(job)), "o": Out(strobed(signed(8)))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        channel = self.i.payload.channel

        def later(value: Any, cycles: int, name: str) -> Any:
            return delayed(m, value, cycles, name, reset=False)

        biased = staged(m, (self.i.payload.total + channel.bias)[:32], "biased")
        multiplier = staged(m, channel.multiplier, "multiplier")
        # Two 16x16 products, which is what one DSP of an iCE40 or an ECP5 holds.
        low = staged(m, biased[:16] * multiplier, "low")
        high = staged(m, (biased[16:].as_signed() * multiplier)[:32], "high")
        product = staged(m, Cat(low[:16], (high + low[16:])[:32]).as_signed(), "product")

        # Shift by bytes, then by bits. One extra low bit catches the half; `sticky` records
        # whether anything fell off below it, which tells a tie from more than a half.
        shift = later(channel.shift[: MAX_SHIFT.bit_length()], 3, "shift")
        coarse, sticky = _shifted(Cat(Const(0), product).as_signed(), shift[3:], 8)
        sign = coarse[-1]
        too_big = staged(m, (coarse[17:] ^ sign.replicate(len(coarse) - 17)).any(), "too_big")
        coarse = staged(m, Cat(coarse[:17], sign).as_signed(), "coarse")
        fine, more = _shifted(coarse, staged(m, shift[:3], "fine_shift"), 1)
        sticky = staged(m, sticky, "sticky") | more
        round_up = staged(m, fine[0] & (sticky | fine[1]), "round_up")
        whole = staged(m, fine[1:].as_signed(), "whole")

        zero_point = later(channel.zero_point, 5, "zero_point")
        result = staged(m, whole + zero_point + round_up, "result")
        floor = staged(m, Mux(later(channel.shift[-1], 5, "relu"), zero_point, -128), "floor")
        too_big, negative = later(too_big, 2, "still_too_big"), later(sign, 3, "negative")
        valid = delayed(m, self.i.valid, self.LATENCY - 1, "valid")
        m.d.sync += self.o.valid.eq(valid)
        with m.If(valid):
            with m.If(Mux(too_big, negative, result < floor)):
                m.d.sync += self.o.payload.eq(floor)
            with m.Else():
                m.d.sync += self.o.payload.eq(Mux(too_big | (result > 127), 127, result))
        return m


def _shifted(value: Any, steps: Any, step_bits: int) -> tuple[Any, Any]:
    """``value >> steps * step_bits``, and whether any bit that fell off was set."""
    lost: Any = Const(0)
    for index, wanted in enumerate(steps):
        bits = step_bits << index
        lost = lost | wanted & value[:bits].any()
        value = Mux(wanted, value >> bits, value)
    return value, lost
