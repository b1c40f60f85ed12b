"""The event readout as a mode of the sensor: the grouped form, for a whole frame."""

from typing import Any

from amaranth import Cat, Module, Mux, ResetInserter, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In

from golden.aer.formats import HEADER, OCTET, RECORD, TRAILER
from golden.config import Config
from golden.wire import Kind
from hw.aer.rings import TokenRings
from hw.layouts import at_most, strobed
from hw.mode import Outcome, Sender, header_bits, mode_members, padded, record_bits
from hw.pipeline import raster
from hw.ram import block_ram

FLAGS = data.StructLayout({"events": OCTET, "rose": OCTET})


class EventReadout(wiring.Component):
    """Sends a frame's events. Each square group of pixels has a server, and its flags in a RAM.

    ``changes`` brings the frame row by row after ``expose``, and never stalls. In a call, a group
    keeps the token while its octets are read, at four cycles each and one for each byte sent.
    Groups with no event cost only the token's passing. A stall on ``message`` holds it.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        change = data.StructLayout({"event": 1, "rose": 1})
        super().__init__(mode_members(config) | {"expose": In(1), "changes": In(strobed(change))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, settings, side = self.config, self.settings, self.config.event_group
        columns, rows = -(-config.width // side), -(-config.height // side)
        octets, shift = -(-config.width // OCTET), side.bit_length() - 1
        rings = TokenRings(columns=columns, rows=rows)
        m.submodules.rings = ResetInserter(self.expose)(rings)
        write, read = block_ram(m, "flags", FLAGS, octets * config.height)
        arrived = self._store(m, write, columns, rows)
        m.d.sync += rings.requests.eq(Mux(self.expose, 0, rings.requests & ~rings.taken | arrived))

        group, sender = rings.bank0, Sender(m, self.message, HEADER.itemsize)
        octet, y = Signal(range(octets)), Signal(range(config.height))
        settling = Signal(range(columns + 1))
        records = Signal(range(octets * config.height + 1))
        pixel = Signal(range(OCTET))
        first_octet = group.payload.x << shift - 3
        x0 = octet << 3
        m.d.sync += read.addr.eq(y * octets + octet)
        m.d.comb += self.outcome.eq(Outcome.FRAME)
        roi = self.scan.payload.roi
        m.d.comb += [roi.x0.eq(x0), roi.x1.eq(at_most(x0 | 7, config.width - 1))]
        m.d.comb += [roi.y0.eq(y), roi.y1.eq(y), self.scan.payload.convert_all.eq(1)]
        with m.If(self.scan.ready):
            m.d.sync += self.scan.valid.eq(0)

        def advance() -> None:
            m.d.sync += octet.eq(octet + 1)
            m.next = "ADDRESS"
            with m.If(octet[: shift - 3].all() | (octet == octets - 1)):
                m.d.sync += [octet.eq(first_octet), y.eq(y + 1)]
                with m.If(y[:shift].all() | (y == config.height - 1)):
                    m.d.comb += group.ready.eq(1)
                    m.next = "SEEK"

        with m.FSM() as fsm:
            with m.State("IDLE"), m.If(self.run.valid):
                with m.If(settings.frame_scan):
                    m.d.sync += rings.requests.eq(-1)
                m.d.sync += [settling.eq(columns), records.eq(0)]
                m.next = "HEADER"
            with m.State("HEADER"):
                header = header_bits(
                    HEADER,
                    Kind.EVENTS,
                    self,
                    pixel_bits=config.pixel_bits,
                    intensity=settings.event_intensity,
                )
                with m.If(sender.send(header)):
                    m.next = "SETTLE"
            with m.State("SETTLE"):  # Until every request has reached the edge of its row.
                m.d.sync += settling.eq(settling - 1)
                with m.If(settling == 0):
                    m.next = "SEEK"
            with m.State("SEEK"):
                with m.If(group.valid):
                    m.d.sync += [octet.eq(first_octet), y.eq(group.payload.y << shift)]
                    m.next = "ADDRESS"
                with m.Elif(~rings.requests.any()):
                    m.next = "TRAILER"
            with m.State("ADDRESS"):
                m.next = "READ"
            with m.State("READ"):
                m.next = "RECORD"
            with m.State("RECORD"):
                wanted = read.data.events.any() | settings.frame_scan
                flags = {"events": read.data.events, "rose": read.data.rose}
                sent = sender.send(record_bits(RECORD, octet=octet, y=y, **flags), when=wanted)
                m.d.sync += records.eq(records + sent)
                with m.If(sent & settings.event_intensity):
                    m.d.sync += self.scan.valid.eq(1)
                    m.next = "CODES"
                with m.Elif(sent | ~wanted):
                    m.next = "STEP"
            with m.State("CODES"):
                beyond = Cat(pixel, octet) >= config.width
                code = padded(Mux(beyond, 0, self.pixels.payload.value), 16)
                with m.If(sender.send(code, when=beyond | self.pixels.valid)):
                    m.d.comb += self.pixels.ready.eq(1)
                    m.d.sync += pixel.eq(pixel + 1)
                    with m.If(pixel.all()):
                        m.next = "STEP"
            with m.State("STEP"):
                advance()
            with (
                m.State("TRAILER"),
                m.If(sender.send(record_bits(TRAILER, records=records), last=1)),
            ):
                m.d.comb += self.run.ready.eq(1)
                m.next = "IDLE"
        m.d.comb += rings.hold.eq(Cat(map(fsm.ongoing, ("IDLE", "HEADER", "SETTLE"))).any())
        return m

    def _store(self, m: Module, write: Any, columns: int, rows: int) -> Any:
        """Packs the changes into octets. Gives a bit for each group, high as it gets an event."""
        config, change = self.config, self.changes.payload
        m.submodules.store = ResetInserter(self.expose)(store := Module())
        x, y = raster(store, config.width, config.height, self.changes.valid)
        store.d.sync += [write.en.eq(0), write.addr.eq(write.addr + write.en)]
        with store.If(self.changes.valid):
            store.d.sync += write.en.eq(x[:3].all() | (x == config.width - 1))
            for name, bit in (("events", change.event), ("rose", change.event & change.rose)):
                so_far = Mux(x[:3].any(), write.data[name], 0)
                store.d.sync += write.data[name].eq(so_far | bit << x[:3])
        shift = config.event_group.bit_length() - 1
        column = Signal(columns)
        store.d.comb += column.eq((self.changes.valid & change.event) << (x >> shift))
        return Cat(Mux(y >> shift == row, column, 0) for row in range(rows))
