"""From a 32-bit total to the next layer's 8-bit activation."""

from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from golden.systolic.isa import CHANNEL, MAX_SHIFT
from hw.lib.layouts import from_record, valid_only
from hw.lib.pipeline import delayed, registered, registered_product


class Requantiser(wiring.Component):
    """Bias, scale, round to nearest with ties to even, zero point, ReLU and saturation.

    It takes a total and its channel's record each clock, and answers ``LATENCY`` cycles later.
    It never stalls. ``zero_point`` and ``relu`` must hold still meanwhile.
    """

    LATENCY = 7

    def __init__(self) -> None:
        job = data.StructLayout({"total": signed(32), "channel": from_record(CHANNEL)})
        super().__init__(
            {
                "i": In(valid_only(job)),
                "zero_point": In(signed(8)),
                "relu": In(1),
                "o": Out(valid_only(signed(8))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        channel = self.i.payload.channel

        def later(value: Any, cycles: int, name: str) -> Any:
            return delayed(m, value, cycles, name, reset=False)

        biased = registered(m, (self.i.payload.total + channel.bias)[:32], "biased")
        multiplier = registered(m, channel.multiplier, "multiplier")
        # Two 16x16 products, which is what one DSP of an iCE40 or an ECP5 holds.
        low, high = Signal(32, reset_less=True), Signal(32, reset_less=True)
        registered_product(m, platform, biased[:16], multiplier, low)
        registered_product(m, platform, biased[16:].as_signed(), multiplier, high)
        product = registered(m, Cat(low[:16], (high + low[16:])[:32]).as_signed(), "product")

        # Shift by bytes, then by bits. One extra low bit catches the half, and `sticky` says if
        # anything fell off below it, which tells a tie from more than a half. Of the bytes above
        # the result it matters only whether they are all sign.
        shift = later(channel.shift[: MAX_SHIFT.bit_length()], 3, "shift")
        sign = product[-1]
        wide = Cat(Const(0), product, sign.replicate(32))
        octets = [wide.word_select(index, 8) for index in range(MAX_SHIFT // 8 + 3)]
        places = range(MAX_SHIFT // 8 + 1)
        below = Array(Cat(octets[:place]).any() for place in places)
        kept = Array(Cat(octets[place : place + 2]) for place in places)
        above = Array(
            Cat(o != sign.replicate(8) for o in octets[place + 2 :]).any() for place in places
        )
        sticky, too_big = (
            registered(m, below[shift[3:]], "sticky"),
            later(above[shift[3:]], 3, "too_big"),
        )
        fine = registered(m, Cat(kept[shift[3:]], sign).as_signed(), "coarse")
        for index, wanted in enumerate(registered(m, shift[:3], "fine_shift")):
            sticky = sticky | wanted & fine[: 1 << index].any()
            fine = Mux(wanted, fine >> (1 << index), fine)
        round_up = registered(m, fine[0] & (sticky | fine[1]), "round_up")
        whole = registered(m, fine[1:].as_signed(), "whole")

        result = registered(m, whole + self.zero_point + round_up, "result")
        negative = later(sign, 3, "negative")
        floor = Mux(self.relu, self.zero_point, -128)
        valid = delayed(m, self.i.valid, self.LATENCY - 1, "valid")
        m.d.sync += self.o.valid.eq(valid)
        with m.If(valid):
            with m.If(negative & (self.relu | too_big | (result[7:] != 0) & ~result[7:].all())):
                m.d.sync += self.o.payload.eq(floor)
            with m.Elif(~negative & (too_big | ~result[-1] & result[7:].any())):
                m.d.sync += self.o.payload.eq(127)
            with m.Else():
                m.d.sync += self.o.payload.eq(result)
        return m
