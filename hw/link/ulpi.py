"""Shortens the paths between LUNA's USB device and the pins of a ULPI PHY.

The PHY needs its inputs 6 ns before a 60 MHz clock edge. As LUNA builds it, the whole device lies
in front of the data pins, and that is too slow on a large FPGA.
"""

from types import SimpleNamespace
from typing import Any

from amaranth import DomainRenamer, Elaboratable, Module, Mux, Signal

from hw.lib.pipeline import SkidBuffer


def shorten_outputs(m: Module, device: Any) -> None:
    """Puts a skid buffer between ``device`` and its translator, and little logic after that."""
    phy = device.utmi
    m.submodules.output = output = DomainRenamer("usb")(SkidBuffer(8))
    view = SimpleNamespace(**vars(phy))
    view.tx_data, view.tx_valid, view.tx_ready = output.i.payload, output.i.valid, Signal()
    m.d.comb += [
        view.tx_ready.eq(output.i.valid & output.i.ready),
        phy.tx_valid.eq(output.o.valid),
        phy.tx_data.eq(output.o.payload),
        output.o.ready.eq(phy.tx_ready),
    ]
    device.utmi, device.translator = view, _Translator(phy)


class _Translator(Elaboratable):
    """LUNA's, with each data pin a function of six flip-flops.

    LUNA also clears a waiting transmit command while the PHY has the bus. The pins are not driven
    then, so that logic is left out.
    """

    def __init__(self, phy: Any) -> None:
        self._phy = phy

    def elaborate(self, platform: Any) -> Module:
        phy = self._phy
        m = phy.elaborate(platform)
        transmitter = m.submodules.transmit_translator
        unstuffed = Signal()  # A chirp has no packet identifier, and it ends with FF.
        m.d.usb += unstuffed.eq(phy.op_mode == transmitter.OP_MODE_NO_BIT_STUFFING)
        command = transmitter.TRANSMIT_COMMAND | Mux(unstuffed, 0, phy.tx_data[:4])
        body = Mux(phy.tx_valid, phy.tx_data, unstuffed.replicate(8))
        with m.If(transmitter.ulpi_out_req):
            m.d.comb += phy.ulpi.data.o.eq(Mux(transmitter.busy, body, command))
        return m
