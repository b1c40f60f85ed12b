"""What the LEDs show."""

from typing import Any

from amaranth import Module, Signal


def activity(m: Module, tx: Any) -> Any:
    """Off in reset and on after it; then it changes with every packet sent."""
    in_packet = Signal()
    dark = Signal()
    lit = Signal()
    with m.If(tx.valid & tx.ready):
        m.d.sync += in_packet.eq(tx.payload.any())
        m.d.sync += dark.eq(dark ^ (in_packet & ~tx.payload.any()))
    m.d.sync += lit.eq(~dark)
    return lit
