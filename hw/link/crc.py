"""The CRC-32 of the framing."""

from typing import Any

from amaranth import Module, ResetInserter, Signal
from amaranth.lib import crc


def crc32(m: Module) -> tuple[Any, Any]:
    """Add a CRC processor that takes a byte per clock. Returns it, and a strobe that restarts it.

    The library's own ``start`` input is not used. It may coincide with a byte, which costs a
    multiplexer on every bit.
    """
    processor, restart = crc.catalog.CRC32_ETHERNET(data_width=8).create(), Signal(name="restart")
    m.submodules.crc32 = ResetInserter(restart)(processor)
    return processor, restart
