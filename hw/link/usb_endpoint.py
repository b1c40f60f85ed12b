"""A bulk OUT endpoint for LUNA that never acknowledges what it has dropped.

LUNA's own endpoint clears its overflow flag at the end of the packet. At full speed the handshake
is sent after that, so it would acknowledge a packet that had overflowed.
"""

from typing import Any

from amaranth import Elaboratable, Module, Signal
from amaranth.lib import stream
from luna.gateware.memory import TransactionalizedFIFO
from luna.gateware.usb.usb2.endpoint import EndpointInterface


class OutEndpoint(Elaboratable):
    """Decides at each token whether a whole packet has room, and otherwise answers NAK.

    A packet's bytes are offered on ``data`` once its CRC has passed.
    """

    def __init__(self, *, number: int, packet_bytes: int) -> None:
        self.number, self.packet_bytes = number, packet_bytes
        self.interface, self.data = EndpointInterface(), stream.Signature(8).create()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bus, token = self.interface, self.interface.tokenizer
        m.submodules.fifo = fifo = TransactionalizedFIFO(width=8, depth=2047, domain="usb")
        room, toggle = Signal(), Signal()
        with m.If(token.new_token):
            m.d.usb += room.eq(fifo.space_available >= self.packet_bytes)
        mine = token.endpoint == self.number
        repeated = bus.rx_pid_toggle != toggle  # The host missed our ACK, and gets another.
        taking = mine & token.is_out & room & ~repeated
        data_due = mine & token.is_out & bus.rx_ready_for_response
        ping_due = mine & token.is_ping & token.ready_for_response
        m.d.comb += [
            fifo.write_data.eq(bus.rx.payload),
            fifo.write_en.eq(taking & bus.rx.valid & bus.rx.next),
            fifo.write_commit.eq(taking & bus.rx_complete),
            fifo.write_discard.eq(token.new_token),
            bus.handshakes_out.ack.eq(data_due & (room | repeated) | ping_due & room),
            bus.handshakes_out.nak.eq(~room & (data_due & ~repeated | ping_due)),
            self.data.valid.eq(~fifo.empty),
            self.data.payload.eq(fifo.read_data),
            fifo.read_en.eq(self.data.ready),
            fifo.read_commit.eq(1),
        ]
        with m.If(data_due & taking):
            m.d.usb += toggle.eq(~toggle)
        halt = bus.clear_endpoint_halt_in
        with m.If(halt.enable & ~halt.direction & (halt.number == self.number)):
            m.d.usb += toggle.eq(0)
        return m
