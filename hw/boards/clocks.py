"""The `sync` domain from a PLL, held in reset until that has locked."""

from typing import Any

from amaranth import ClockDomain, Instance, Module, Signal
from amaranth.lib import cdc

_ECP5_VCO_HZ = 400_000_000, 800_000_000


def _sync_domain(m: Module, platform: Any, hz: int, button: Any) -> tuple[Any, Any]:
    """Returns the clock and the lock signal, for the PLL to drive."""
    m.domains.sync = domain = ClockDomain()
    locked = Signal()
    m.submodules.reset = cdc.ResetSynchronizer(~locked | button)
    platform.add_clock_constraint(domain.clk, hz)
    return domain.clk, locked


def ice40_clock(m: Module, platform: Any, hz: int, button: Any) -> None:
    """The oscillator's pin is the PLL's own pad. Its output is the VCO's frequency over 32."""
    pad = platform.request(platform.default_clk, dir="-")
    multiplier, remainder = divmod(32 * hz, int(platform.default_clk_frequency))
    if remainder or not 533e6 <= 32 * hz <= 1066e6:
        raise ValueError(f"the PLL cannot make {hz} Hz")
    clock, locked = _sync_domain(m, platform, hz, button)
    m.submodules.pll = Instance(
        "SB_PLL40_PAD",
        p_FEEDBACK_PATH="SIMPLE",
        p_DIVR=0,
        p_DIVF=multiplier - 1,
        p_DIVQ=5,
        p_FILTER_RANGE=1,
        i_PACKAGEPIN=pad.io,
        i_RESETB=1,
        i_BYPASS=0,
        o_PLLOUTGLOBAL=clock,
        o_LOCK=locked,
    )


def ecp5_clock(m: Module, platform: Any, hz: int, button: Any = 0) -> None:
    """CLKOP only closes the loop, at the oscillator's own frequency; CLKOS is the output."""
    source_hz, (least, most) = int(platform.default_clk_frequency), _ECP5_VCO_HZ
    choices = [vco for vco in range(0, most + 1, source_hz) if vco >= least and vco % hz == 0]
    if not choices:
        raise ValueError(f"the PLL cannot make {hz} Hz")
    vco = min(choices, key=lambda vco: abs(2 * vco - least - most))
    clock, locked = _sync_domain(m, platform, hz, button)
    feedback = Signal()
    m.submodules.pll = Instance(
        "EHXPLLL",
        a_ICP_CURRENT="12",
        a_LPF_RESISTOR="8",
        a_MFG_ENABLE_FILTEROPAMP="1",
        a_MFG_GMCREF_SEL="2",
        p_FEEDBK_PATH="CLKOP",
        p_CLKI_DIV=1,
        p_CLKFB_DIV=1,
        p_CLKOP_ENABLE="ENABLED",
        p_CLKOP_DIV=vco // source_hz,
        p_CLKOP_CPHASE=vco // source_hz - 1,
        p_CLKOS_ENABLE="ENABLED",
        p_CLKOS_DIV=vco // hz,
        p_CLKOS_CPHASE=vco // hz - 1,
        i_CLKI=platform.request(platform.default_clk).i,
        i_CLKFB=feedback,
        i_RST=0,
        i_STDBY=0,
        o_CLKOP=feedback,
        o_CLKOS=clock,
        o_LOCK=locked,
    )
