"""Stops the clock of some blocks while they have nothing to do."""

from collections.abc import Callable
from typing import Any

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
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out


class ClockGate(wiring.Component):
    """``gated`` ticks at each rising edge of the clock that has ``enable`` high just before it.

    It takes ``enable`` at the falling edge, so ``gated`` has no glitch. An ASIC flow would swap in
    its library's clock gate. An FPGA should do without.
    """

    def __init__(self) -> None:
        super().__init__({"enable": In(1), "gated": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.falling = falling = ClockDomain(clk_edge="neg", reset_less=True, local=True)
        taken = Signal(init=1)
        m.d.falling += taken.eq(self.enable)
        m.d.comb += [falling.clk.eq(ClockSignal()), self.gated.eq(ClockSignal() & taken)]
        return m


def gated_domain(
    m: Module,
    name: str,
    wake: Value,
    linger: int = 0,
    *,
    busy: Value | None = None,
    parent: str = "sync",
) -> Callable[[Elaboratable], Elaboratable]:
    """Returns a wrapper that moves a block onto a gated clock.

    That clock runs during reset and while ``wake`` is high. It runs for ``linger`` more cycles, to
    let the pipelines empty. If ``busy`` is given, those cycles are counted from ``busy`` instead.
    Unlike ``wake``, ``busy`` may settle late in a cycle.
    """
    m.submodules[f"{name}_gate"] = DomainRenamer(parent)(gate := ClockGate())
    m.domains += (domain := ClockDomain(name, local=True))
    left = Signal(range(linger + 1), init=linger, name=f"{name}_left")
    with m.If(wake if busy is None else busy):
        m.d[name] += left.eq(linger)
    with m.Elif(left.any()):
        m.d[name] += left.eq(left - 1)
    m.d.comb += gate.enable.eq(wake | left.any() | ResetSignal(parent))
    m.d.comb += [domain.clk.eq(gate.gated), domain.rst.eq(ResetSignal(parent))]
    return DomainRenamer(name)
