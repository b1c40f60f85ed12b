"""An AXI4-Lite target, which makes one request for each read and each write."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from golden.config import require_range
from hw.lib.layouts import request

SLVERR = 2


def axi_lite_signature(address_bits: int) -> wiring.Signature:
    """The AXI4-Lite signals, with directions as seen from the target."""
    address = In(address_bits)
    lines = {"awaddr": address, "wdata": In(32), "wstrb": In(4), "bresp": Out(2)}
    lines |= {"araddr": address, "rdata": Out(32), "rresp": Out(2)}
    for channel in ("aw", "w", "b", "ar", "r"):
        ahead, back = (Out, In) if channel in "br" else (In, Out)
        lines |= {f"{channel}valid": ahead(1), f"{channel}ready": back(1)}
    return wiring.Signature(lines)


def transfer_layout(address_bits: int) -> data.StructLayout:
    return data.StructLayout({"write": 1, "word": address_bits - 2, "value": 32, "strobes": 4})


class AxiLiteTarget(wiring.Component):
    """One transfer at a time, with reads and writes taking turns. Every output is a register.

    As the request on ``transfer`` ends, ``value`` is what was read, and ``refused`` gives SLVERR.
    """

    def __init__(self, *, address_bits: int) -> None:
        require_range("address_bits", address_bits, 3, 32)
        call_ports = {"transfer": Out(request(transfer_layout(address_bits)))}
        answer = {"value": In(32), "refused": In(1)}
        super().__init__({"axi": Out(axi_lite_signature(address_bits))} | call_ports | answer)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        axi, asked = self.axi, self.transfer.payload
        writing = axi.awvalid & axi.wvalid & ~(axi.arvalid & asked.write)
        response = Signal(2)
        m.d.comb += [axi.wready.eq(axi.awready), axi.bresp.eq(response), axi.rresp.eq(response)]
        m.d.sync += [axi.awready.eq(0), axi.arready.eq(0)]
        with m.FSM():
            with m.State("IDLE"), m.If(writing | axi.arvalid):
                m.d.sync += [axi.awready.eq(writing), axi.arready.eq(~writing)]
                m.d.sync += [asked.write.eq(writing), asked.value.eq(axi.wdata)]
                m.d.sync += asked.word.eq(Mux(writing, axi.awaddr, axi.araddr)[2:])
                m.d.sync += asked.strobes.eq(axi.wstrb)
                m.next = "DECODE"
            with m.State("DECODE"):  # A cycle for the port to register what the address means.
                m.next = "REQUEST"
            with m.State("REQUEST"):
                m.d.comb += self.transfer.valid.eq(1)
                m.d.sync += [axi.rdata.eq(self.value), response.eq(Mux(self.refused, SLVERR, 0))]
                with m.If(self.transfer.ready):
                    m.d.sync += [axi.bvalid.eq(asked.write), axi.rvalid.eq(~asked.write)]
                    m.next = "ANSWER"
            with m.State("ANSWER"), m.If(Mux(asked.write, axi.bready, axi.rready)):
                m.d.sync += [axi.bvalid.eq(0), axi.rvalid.eq(0)]
                m.next = "IDLE"
        return m
