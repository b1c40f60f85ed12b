"""Clock domains from a PLL, held in reset until that has locked."""

from itertools import product
from typing import Any

from amaranth import ClockDomain, Instance, Module, Signal
from amaranth.lib import cdc

TOLERANCE = 0.005
"""The allowed error of a PLL's frequency. A UART tolerates five times as much."""
_ECP5_VCO_HZ = 400_000_000, 800_000_000
_UP5K_PLL_PADS = {"SG48": "35"}


def _domain(m: Module, platform: Any, name: str, hz: float, held: Any) -> Any:
    """Returns the clock, for the PLL to drive."""
    m.domains += (domain := ClockDomain(name))
    m.submodules[f"{name}_reset"] = cdc.ResetSynchronizer(held, domain=name)
    platform.add_clock_constraint(domain.clk, hz)
    return domain.clk


def _no_setting(platform: Any, hz: int) -> ValueError:
    source = platform.default_clk_frequency / 1e6
    return ValueError(f"its PLL cannot make {hz / 1e6:g} MHz from its {source:g} MHz oscillator")


def ice40_clock(m: Module, platform: Any, hz: int, button: Any = 0) -> None:
    """The `sync` domain, at the VCO's frequency over 32."""
    source = platform.default_clk_frequency
    choices = [
        (abs(source / divider * factor / (32 * hz) - 1), divider, factor)
        for divider, factor in product(range(1, 17), range(1, 129))
        if 10e6 <= source / divider <= 133e6 and 533e6 <= source / divider * factor <= 1066e6
    ]
    error, divider, factor = min(choices, default=(1, 0, 0))
    if error > TOLERANCE:
        raise _no_setting(platform, hz)
    # An oscillator on the PLL's own pad cannot reach the fabric, and one elsewhere must.
    pins = platform.lookup(platform.default_clk).ios[0]
    if on_pad := pins.names == [_UP5K_PLL_PADS.get(platform.package)]:
        reference = {"i_PACKAGEPIN": platform.request(platform.default_clk, dir="-").io}
    else:
        reference = {"i_REFERENCECLK": platform.request(platform.default_clk).i}
    locked = Signal()
    m.submodules.pll = Instance(
        "SB_PLL40_PAD" if on_pad else "SB_PLL40_CORE",
        p_FEEDBACK_PATH="SIMPLE",
        p_DIVR=divider - 1,
        p_DIVF=factor - 1,
        p_DIVQ=5,
        p_FILTER_RANGE=1 + sum(source / divider >= mhz * 1e6 for mhz in (17, 26, 44, 66, 101)),
        i_RESETB=1,
        i_BYPASS=0,
        o_PLLOUTGLOBAL=_domain(m, platform, "sync", hz, ~locked | button),
        o_LOCK=locked,
        **reference,
    )


def ecp5_clock(m: Module, platform: Any, hz: int, button: Any = 0, **slower: int) -> None:
    """The `sync` domain, and up to two more whose frequencies divide its own, in phase with it.

    CLKOP only closes the loop, at the oscillator's own frequency.
    """
    source, (least, most) = platform.default_clk_frequency, _ECP5_VCO_HZ
    choices = [
        (round(abs(vco / round(vco / hz) / hz - 1), 6), abs(2 * vco - least - most), factor)
        for factor in range(1, 129)
        if least <= (vco := factor * source) <= most
    ]
    error, _, factor = min(choices, default=(1, 0, 0))
    if error > TOLERANCE:
        raise _no_setting(platform, hz)
    locked, feedback, outputs = Signal(), Signal(), dict[str, Any]()
    domains = {"sync": hz} | slower
    for output, (name, own_hz) in zip(("CLKOS", "CLKOS2", "CLKOS3"), domains.items(), strict=False):
        divider = round(factor * source / hz) * hz // own_hz
        outputs |= {
            f"p_{output}_ENABLE": "ENABLED",
            f"p_{output}_DIV": divider,
            f"p_{output}_CPHASE": divider - 1,
            f"o_{output}": _domain(m, platform, name, own_hz, ~locked | button),
        }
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
        p_CLKOP_DIV=factor,
        p_CLKOP_CPHASE=factor - 1,
        i_CLKI=platform.request(platform.default_clk).i,
        i_CLKFB=feedback,
        i_RST=0,
        i_STDBY=0,
        o_CLKOP=feedback,
        o_LOCK=locked,
        **outputs,
    )
