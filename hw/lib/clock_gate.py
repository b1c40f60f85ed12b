"""Stops a block's clock while it has nothing to do."""

from amaranth import (
    ClockDomain,
    ClockSignal,
    DomainRenamer,
    Elaboratable,
    Module,
    ResetSignal,
    Signal,
    Value,
)

LINGER = 7
"""Cycles for which the clock runs on, to let the block's pipelines empty."""


def gated(m: Module, block: Elaboratable, wake: Value) -> Elaboratable:
    """``block`` on a clock that ticks in reset, at each edge with ``wake`` high, and just after.

    The enable changes on the falling edge, so the clock has no glitch. An ASIC flow would swap in
    its library's clock gate. An FPGA should do without.
    """
    m.domains.falling = falling = ClockDomain(clk_edge="neg", reset_less=True, local=True)
    m.domains.gated = domain = ClockDomain(local=True)
    left = Signal(range(LINGER + 1), init=LINGER)
    enable = Signal(init=1)
    with m.If(wake):
        m.d.sync += left.eq(LINGER)
    with m.Elif(left.any()):
        m.d.sync += left.eq(left - 1)
    m.d.falling += enable.eq(wake | left.any() | ResetSignal())
    m.d.comb += [falling.clk.eq(ClockSignal()), domain.clk.eq(ClockSignal() & enable)]
    m.d.comb += domain.rst.eq(ResetSignal())
    return DomainRenamer("gated")(block)
