"""Gathers the events of a tile's banks into packets."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from golden.link import wire
from golden.modes.events import formats
from golden.modes.events.formats import MAX_RECORDS, TIME_BITS, TIMED_HEADER, TIMED_RECORD, TRAILER
from hw.lib.arbiter import share_sink
from hw.link.transmitter import BYTES
from hw.modes.base import Sender, record_bits


class EventPacketiser(wiring.Component):
    """Takes the ``banks``, which give payloads of the layout ``event``, in turn.

    An event opens a packet. It ends after ``MAX_RECORDS`` records, or when none has come for
    ``linger`` cycles. Records leave on ``message`` at a byte per clock, and each is taken from its
    bank with its last byte, so a stall holds the banks. ``sent`` counts the packets.
    """

    def __init__(self, config: Config, event: Any, banks: int) -> None:
        self.config, self._event = config, stream.Signature(event)
        super().__init__(
            {
                "banks": In(self._event).array(banks),
                "time": In(TIME_BITS),
                "linger": In(formats.LINGER_BITS),
                "message": Out(BYTES),
                "sent": Out(32),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        turn = Signal(range(len(self.banks)))
        chosen = self._event.create()
        share_sink(m, chosen, *((turn == index, bank) for index, bank in enumerate(self.banks)))
        with m.If(~chosen.valid | chosen.ready):
            m.d.sync += turn.eq(Mux(turn == len(self.banks) - 1, 0, turn + 1))

        opened = Signal(TIME_BITS)
        idle = Signal(len(self.linger))
        records = Signal(range(MAX_RECORDS + 1))
        sender = Sender(m, self.message, TIMED_HEADER.itemsize)
        with m.FSM():
            with m.State("IDLE"), m.If(chosen.valid):
                m.d.sync += [opened.eq(self.time), records.eq(0)]
                m.next = "HEADER"
            with m.State("HEADER"):
                header = record_bits(
                    TIMED_HEADER,
                    version=wire.VERSION,
                    kind=wire.Kind.TIMED_EVENTS,
                    frame=self.sent,
                    width=self.config.width,
                    height=self.config.height,
                    time_us=opened,
                )
                with m.If(sender.send(header)):
                    m.next = "RECORDS"
            with m.State("RECORDS"):
                event, held = chosen.payload, chosen.payload.data
                flags = {"events": held.events, "rose": held.rose, "time": held.values[0]}
                record = record_bits(TIMED_RECORD, octet=event.x, y=event.y, **flags)
                m.d.comb += chosen.ready.eq(sender.send(record, when=chosen.valid))
                m.d.sync += idle.eq(Mux(chosen.valid, 0, idle + 1))
                m.d.sync += records.eq(records + chosen.ready)
                full = chosen.ready & (records == MAX_RECORDS - 1)
                with m.If(full | ~chosen.valid & (idle >= self.linger)):
                    m.next = "TRAILER"
            with m.State("TRAILER"):
                with m.If(sender.send(record_bits(TRAILER, records=records), last=1)):
                    m.d.sync += self.sent.eq(self.sent + 1)
                    m.next = "IDLE"
        return m
