"""The reset of a top that is a chip of its own."""

from typing import Any

from amaranth import ClockDomain, ClockSignal, DomainRenamer, Module, ResetSignal
from amaranth.lib import cdc


def synchronised_reset(m: Module) -> Any:
    """Adds the domain ``logic``, which leaves reset two cycles after an asynchronous ``rst`` falls.

    The result moves a block into that domain.
    """
    m.domains.logic = ClockDomain(local=True)
    m.submodules.reset = cdc.ResetSynchronizer(ResetSignal(), domain="logic")
    m.d.comb += ClockSignal("logic").eq(ClockSignal())
    return DomainRenamer("logic")
