"""Memories that map onto plain block RAM."""

from typing import Any

from amaranth import Module
from amaranth.lib import memory


def block_ram(
    m: Module, name: str, shape: Any, depth: int, *, granularity: int | None = None
) -> tuple[memory.WritePort, memory.ReadPort]:
    """Add a RAM with one write port and one clocked read port.

    No user of it relies on its contents at power-up, or on what a read gives while the same word
    is written. ``no_rw_check`` tells Yosys the latter, which saves the logic that would define it.
    """
    ram = memory.Memory(shape=shape, depth=depth, init=[], attrs={"no_rw_check": 1})
    m.submodules[name] = ram
    write, read = ram.write_port(granularity=granularity), ram.read_port()
    for role, port in (("write", write), ("read", read)):
        for part in ("addr", "data", "en"):
            getattr(port, part).name = f"{name}_{role}_{part}"
    return write, read
