"""A RISC-V core as a source of masks. The core is Sentinel, from the `riscv` extra."""

from typing import Any

from amaranth import Module, Mux, ResetInserter, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from golden.config import MAX_SIDE, require_range
from golden.modes.coded.formats import PATIENCE, PROGRAM_BYTES, WORD_BITS, row_words
from hw.lib.layouts import request, valid_only
from hw.lib.ram import block_ram

PROGRAM_BYTE = data.StructLayout({"offset": range(PROGRAM_BYTES), "value": 8})


class MaskProcessor(wiring.Component):
    """Runs the ``program`` during a request on ``mask``, until it has written that mask's words.

    ``restart``, or loading any byte of a program, resets the core to address 0. If the program
    takes too long over a word, ``timed_out`` stays high until that reset, and the words are zeros
    at one every other clock. Otherwise the program sets the rate. A stall on ``words`` pauses it.
    """

    def __init__(self, *, width: int, height: int) -> None:
        require_range("width", width, 1, MAX_SIDE)
        require_range("height", height, 2, MAX_SIDE)
        self.width, self.height = width, height
        super().__init__(
            {
                "program": In(valid_only(PROGRAM_BYTE)),
                "restart": In(1),
                "mask": In(request()),
                "timed_out": Out(1),
                "words": Out(stream.Signature(WORD_BITS)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        from sentinel_cpu.top import Top

        m, glue, core = Module(), Module(), Top()
        restart, bus, byte = self.restart | self.program.valid, core.bus, self.program.payload
        m.submodules.core, m.submodules.glue = map(ResetInserter(restart), (core, glue))
        write, read = block_ram(m, "memory", WORD_BITS, PROGRAM_BYTES // 4, granularity=8)
        accesses = Signal(range(PATIENCE + 1))
        given = Signal(range(total := row_words(self.width) * self.height))

        may_go = self.mask.valid & ~self.words.valid
        served = may_go & bus.cyc & bus.stb & ~bus.ack & ~self.timed_out
        at_port = bus.adr[-1]
        m.d.comb += [
            self.timed_out.eq(accesses == PATIENCE),
            self.mask.ready.eq(self.words.valid & self.words.ready & (given == total - 1)),
            read.addr.eq(bus.adr),
            bus.dat_r.eq(Mux(at_port, Mux(bus.adr[0], self.height, self.width), read.data)),
        ]
        with m.If(self.program.valid):
            m.d.comb += [write.addr.eq(byte.offset[2:]), write.data.eq(byte.value.replicate(4))]
            m.d.comb += write.en.eq(1 << byte.offset[:2])
        with m.Elif(served & bus.we & ~at_port):
            m.d.comb += [write.addr.eq(bus.adr), write.data.eq(bus.dat_w), write.en.eq(bus.sel)]

        glue.d.sync += [bus.ack.eq(served), accesses.eq(accesses + served)]
        with glue.If(served & bus.we & at_port & bus.sel.all()):
            glue.d.sync += [
                self.words.valid.eq(1),
                self.words.payload.eq(bus.dat_w),
                accesses.eq(0),
            ]
        with glue.Elif(may_go & self.timed_out):
            glue.d.sync += [self.words.valid.eq(1), self.words.payload.eq(0)]
        with glue.If(self.words.valid & self.words.ready):
            glue.d.sync += [self.words.valid.eq(0), given.eq(Mux(self.mask.ready, 0, given + 1))]
        return m
