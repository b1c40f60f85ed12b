"""Memories that map onto plain block RAM."""

from types import SimpleNamespace
from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from golden.config import require_choice
from hw.lib.pipeline import SkidBuffer, delayed, registered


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


def banked_ram(
    m: Module, enabled: Module, name: str, bits: int, depth: int, bank_words: int
) -> tuple[Any, Any]:
    """Like `block_ram`, but in banks that each have an output register. A read takes a cycle more.

    A large RAM spans an FPGA, and its data cannot cross the chip in the cycle of the read. The
    registers are added to the module ``enabled``, which must be stalled while the read port is
    disabled.
    """
    sizes = {"addr": range(depth), "data": bits, "en": 1}
    write, read = (
        SimpleNamespace(**{k: Signal(v, name=f"{name}_{role}_{k}") for k, v in sizes.items()})
        for role in ("write", "read")
    )
    low, words = exact_log2(bank_words), []
    for bank, first in enumerate(range(0, depth, bank_words)):
        into, out = block_ram(m, f"{name}{bank}", bits, min(bank_words, depth - first))
        m.d.comb += [into.addr.eq(write.addr), into.data.eq(write.data)]
        m.d.comb += into.en.eq(write.en & (write.addr[low:] == bank))
        m.d.comb += [out.addr.eq(read.addr), out.en.eq(read.en)]
        words.append(registered(enabled, out.data, f"{name}{bank}_word"))
    chosen = delayed(enabled, read.addr[low:], 2, "bank", reset=False)
    m.d.comb += read.data.eq(Cat(words).word_select(chosen, bits))
    return write, read


class StreamFifo(wiring.Component):
    """A FIFO in block RAM, ``depth`` a power of two. ``level`` counts what is not yet being read.

    Latency is three cycles, at a transfer per clock. It stalls ``i`` only when the RAM is full.
    """

    def __init__(self, payload: Any, *, depth: int) -> None:
        require_choice("depth", depth, tuple(1 << bits for bits in range(1, 21)))
        self.depth = depth
        data = stream.Signature(payload)
        super().__init__({"i": In(data), "o": Out(data), "level": Out(range(depth + 1))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        write, read = block_ram(m, "entries", len(Value.cast(self.i.payload)), self.depth)
        m.submodules.output = output = SkidBuffer(self.i.payload.shape())
        wiring.connect(m, output.o, wiring.flipped(self.o))
        advance = output.i.ready | ~output.i.valid
        taking = advance & self.level.any()
        m.d.comb += [
            self.i.ready.eq(~self.level[-1]),
            write.en.eq(self.i.valid & self.i.ready),
            write.data.eq(self.i.payload),
            read.en.eq(taking),
            output.i.payload.eq(read.data),
        ]
        m.d.sync += [write.addr.eq(write.addr + write.en), read.addr.eq(read.addr + taking)]
        m.d.sync += self.level.eq(self.level + write.en - taking)
        with m.If(advance):
            m.d.sync += output.i.valid.eq(taking)
        return m
