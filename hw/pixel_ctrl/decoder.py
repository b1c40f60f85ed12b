"""The row and column decoders (the paper's Fig. 11)."""

from typing import Any

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from golden.config import MAX_SIDE, require_range


class RangeDecoder(wiring.Component):
    """Selects lines ``first`` to ``last``: none if they are out of order. Combinational.

    Each bound becomes a thermometer code through a tree, a gate for each node, which is far
    smaller than two comparators for each line.
    """

    def __init__(self, *, lines: int) -> None:
        require_range("lines", lines, 2, MAX_SIDE)
        super().__init__(
            {"first": In(range(lines)), "last": In(range(lines)), "select": Out(lines)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        before_first = _above(m, self.first)
        up_to_last = Cat(1, _above(m, self.last))
        m.d.comb += self.select.eq(~before_first & up_to_last)
        return m


def _above(m: Module, number: Value) -> Value:
    """Bit i is set where ``number > i``."""
    code: Value = Const(0)
    for bit in number:
        spread = bit.replicate(len(code))
        level = Cat(code | spread, code & spread)
        m.d.comb += (code := Signal(len(level), name=f"above_{len(level)}")).eq(level)
    return code
