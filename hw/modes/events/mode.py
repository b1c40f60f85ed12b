"""The event readout as a mode of the sensor: the grouped form, for a whole frame."""

from typing import Any

from amaranth import Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import data, memory

from golden.config import Config
from golden.link.wire import Kind
from golden.modes.events.formats import HEADER, OCTET, RECORD, TRAILER
from hw.lib.layouts import at_most
from hw.lib.pipeline import raster
from hw.lib.ram import block_ram
from hw.modes.base import Mode, Outcome, Sender, header_bits, padded, record_bits
from hw.modes.events.rings import TokenRings

FLAGS = data.StructLayout({"events": OCTET, "rose": OCTET})


class EventReadout(Mode):
    """Sends a frame's events. Each square group of pixels has a server, and its flags in a RAM.

    ``changes`` brings the frame row by row after ``expose``, and never stalls. In a request, a
    group keeps the token while its octets are read, at four cycles each and one for each byte sent.
    Groups with no event cost only the token's passing. A stall on ``message`` holds it.
    """

    def __init__(self, config: Config, line_pixels: int = 0) -> None:
        super().__init__(config, line_pixels)
        self._octets = -(-config.width // OCTET)
        self._octet = Signal(range(self._octets), name="octet")
        self._y = Signal(range(config.height), name="y")

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, octets, octet, y = self.config, self._octets, self._octet, self._y
        columns, rows = (-(-side // config.event_group) for side in (config.width, config.height))
        rings = TokenRings(columns=columns, rows=rows)
        m.submodules.rings = ResetInserter(self.expose)(rings)
        write, read = block_ram(m, "flags", FLAGS, octets * config.height)
        arrived = self._store(m, write, columns, rows)
        m.d.sync += rings.requests.eq(Mux(self.expose, 0, rings.requests & ~rings.taken | arrived))

        x0 = octet << 3
        m.d.sync += read.addr.eq(y * octets + octet)
        m.d.comb += self.outcome.eq(Outcome.FRAME)
        roi = self.scan.payload.roi
        m.d.comb += [roi.x0.eq(x0), roi.x1.eq(at_most(x0 | 7, config.width - 1))]
        m.d.comb += [roi.y0.eq(y), roi.y1.eq(y), self.scan.payload.convert_all.eq(1)]
        with m.If(self.scan.ready):
            m.d.sync += self.scan.valid.eq(0)
        self._walk(m, rings, columns, read.data)
        return m

    def _walk(self, m: Module, rings: TokenRings, columns: int, flags: data.View) -> None:
        """The packet: a header, the records of each group that has the token, and a trailer."""
        config, settings, octets, octet, y = (
            self.config,
            self.settings,
            self._octets,
            self._octet,
            self._y,
        )
        group, sender = rings.bank0, Sender(m, self.message, HEADER.itemsize)
        settling = Signal(range(columns + 1))
        records = Signal(range(octets * config.height + 1))
        shift = config.event_group.bit_length() - 1
        first_octet = group.payload.x << shift - 3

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
                wanted = flags.events.any() | settings.frame_scan
                record = record_bits(RECORD, octet=octet, y=y, events=flags.events, rose=flags.rose)
                sent = sender.send(record, when=wanted)
                m.d.sync += records.eq(records + sent)
                with m.If(sent & settings.event_intensity):
                    m.d.sync += self.scan.valid.eq(1)
                    m.next = "CODES"
                with m.Elif(sent | ~wanted):
                    m.next = "STEP"
            with m.State("CODES"):
                self._send_codes(m, sender)
            with m.State("STEP"):
                advance()
            with (
                m.State("TRAILER"),
                m.If(sender.send(record_bits(TRAILER, records=records), last=1)),
            ):
                m.d.comb += self.run.ready.eq(1)
                m.next = "IDLE"
        m.d.comb += rings.hold.eq(Cat(map(fsm.ongoing, ("IDLE", "HEADER", "SETTLE"))).any())

    def _send_codes(self, m: Module, sender: Sender) -> None:
        pixel = Signal(range(OCTET))
        beyond = Cat(pixel, self._octet) >= self.config.width
        code = padded(Mux(beyond, 0, self.pixels.payload.value), 16)
        with m.If(sender.send(code, when=beyond | self.pixels.valid)):
            m.d.comb += self.pixels.ready.eq(1)
            m.d.sync += pixel.eq(pixel + 1)
            with m.If(pixel.all()):
                m.next = "STEP"

    def _store(self, m: Module, write: memory.WritePort, columns: int, rows: int) -> Value:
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


MODE = EventReadout
