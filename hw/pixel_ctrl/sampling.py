"""The decision to convert a pixel. Both front ends are built from these two blocks."""

from typing import Any

from amaranth import Cat, Const, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from golden.registers import POWER_UP_BITS
from hw.lib.layouts import ONES, THETA


class Popcount(wiring.Component):
    """The number of ones among a pixel's power-up bits. Combinational.

    A counter of full adders: three bits of one weight become one of that weight and one of the
    next, until each weight has one bit left.
    """

    def __init__(self) -> None:
        super().__init__({"bits": In(POWER_UP_BITS), "ones": Out(ONES)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        digits, column = [], list(self.bits)
        while column:
            carries = []
            while len(column) > 1:
                a, b, c = (*column, Const(0))[:3]
                column = [*column[3:], a ^ b ^ c]
                carries.append(a & b | (a ^ b) & c)
            digits += column
            column = carries
        m.d.comb += self.ones.eq(Cat(digits))
        return m


class SkipGate(wiring.Component):
    """The paper's "If Skip ADC": convert a selected pixel with more than θ ones. Combinational.

    With ``convert_all`` every selected pixel is converted, as in an ordinary sensor.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "ones": In(ONES),
                "theta": In(THETA),
                "convert_all": In(1),
                "row": In(1),
                "column": In(1),
                "convert": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        above = Const(0)
        for one, limit in zip(self.ones, self.theta, strict=True):
            above = one & ~limit | (one | ~limit) & above
        m.d.comb += self.convert.eq(self.row & self.column & (above | self.convert_all))
        return m
