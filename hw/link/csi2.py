"""The MIPI CSI-2 packet layer, as `golden.link.csi2` lays it out. There is no PHY."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, ResetInserter, Signal
from amaranth.lib import crc, data, stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped
from amaranth.utils import ceil_log2

from golden.config import require_choice, require_range
from golden.link.csi2 import ECC_MASKS, FRAME_END, FRAME_START, RAW8, USER_DATA
from hw.lib.ram import StreamFifo
from hw.link.transmitter import BYTES

LINE_BYTES = 256


def require_picture(width: int, height: int) -> None:
    require_range("the picture's width", width, 8, 1 << 14)
    require_range("the picture's height", height, 1, 1 << 14)


class Csi2Packetiser(wiring.Component):
    """Wraps each of the sensor's packets in a CSI-2 frame on virtual channel 0.

    A PHY cannot pause within a packet, so a line starts only once all its bytes wait in a FIFO:
    from a CSI-2 packet's first byte to its ``last``, ``valid`` never drops.

    ``raw8``, a width and a height, makes each frame a RAW8 picture of that size, in place of lines
    of ``line_bytes``. Zeros fill it, and a packet that is too long goes on in the next.
    """

    def __init__(
        self, *, line_bytes: int = LINE_BYTES, raw8: tuple[int, int] | None = None
    ) -> None:
        require_choice("line_bytes", line_bytes, tuple(1 << bits for bits in range(3, 15)))
        self.line_bytes, self.lines = raw8 or (line_bytes, 0)
        if raw8:
            require_picture(*raw8)
        super().__init__({"i": In(stream.Signature(8)), "o": Out(BYTES)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        out = self.o.payload
        entry = data.StructLayout({"byte": 8, "last": 1})
        m.submodules.fifo = fifo = StreamFifo(entry, depth=2 << ceil_log2(self.line_bytes))
        summer = crc.catalog.CRC16_MCRF4XX(data_width=8).create()
        restart = Signal()
        m.submodules.summer = ResetInserter(restart)(summer)

        # `closed`: the packet's last byte is in the FIFO. The next packet waits until it has left.
        inside = Signal()
        closed = Signal()
        m.d.comb += [
            fifo.i.valid.eq(self.i.valid & ~closed),
            self.i.ready.eq(fifo.i.ready & ~closed),
            fifo.i.payload.byte.eq(self.i.payload),
            fifo.i.payload.last.eq(inside & (self.i.payload == 0)),
            summer.data.eq(out.byte),
        ]
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += [inside.eq(self.i.payload.any()), closed.eq(fifo.i.payload.last)]

        index = Signal(range(self.line_bytes))
        number = Signal(16, init=1)
        padding = Signal()
        lines_sent = Signal(range(self.lines + 1))
        kind = RAW8 if self.lines else USER_DATA
        moved = self.o.valid & self.o.ready

        def send(bits: Any, count: int, following: Any, *, ends: bool) -> None:
            """``bits`` is the next byte, or all ``count`` of them."""
            at_end = index == count - 1
            byte = bits.word_select(index[:2], 8) if len(bits) > 8 else bits
            m.d.comb += [self.o.valid.eq(1), out.byte.eq(byte), out.last.eq(at_end & ends)]
            with m.If(moved):
                m.d.sync += index.eq(Mux(at_end, 0, index + 1))
                with m.If(at_end):
                    m.next = following

        with m.FSM():
            with m.State("IDLE"), m.If(fifo.o.valid):
                m.next = "START"
            with m.State("START"):
                send(_header(FRAME_START, number), 4, "WAIT", ends=True)
            with m.State("WAIT"):
                m.d.comb += restart.eq(1)
                with m.If(lines_sent == self.lines if self.lines else padding):
                    m.next = "END"
                with m.Elif(closed | (fifo.level >= self.line_bytes)):
                    m.next = "HEAD"
            with m.State("HEAD"):
                send(_header(kind, Const(self.line_bytes, 16)), 4, "LINE", ends=False)
            with m.State("LINE"):
                send(Mux(padding, 0, fifo.o.payload.byte), self.line_bytes, "SUM", ends=False)
                m.d.comb += [summer.valid.eq(moved), fifo.o.ready.eq(moved & ~padding)]
                with m.If(fifo.o.ready & fifo.o.payload.last):
                    m.d.sync += padding.eq(1)
            with m.State("SUM"):
                send(summer.crc, 2, "WAIT", ends=True)
                m.d.sync += lines_sent.eq(lines_sent + (moved & out.last))
            with m.State("END"):
                send(_header(FRAME_END, number), 4, "IDLE", ends=True)
                with m.If(moved & out.last):
                    m.d.sync += [number.eq(Mux(number.all(), 1, number + 1)), lines_sent.eq(0)]
                    with m.If(padding):
                        m.d.sync += [padding.eq(0), closed.eq(0)]
        return m


def _header(data_id: int, word: Any) -> Any:
    bits = Cat(Const(data_id, 8), word)
    return Cat(bits, *((bits & mask).xor() for mask in ECC_MASKS), Const(0, 2))


class Csi2Sensor(wiring.Component):
    """The sensor with its ``tx`` through a :class:`Csi2Packetiser`."""

    def __init__(self, sensor: wiring.Component, raw8: tuple[int, int] | None = None) -> None:
        self.sensor, self._packetiser = sensor, Csi2Packetiser(raw8=raw8)
        super().__init__({"rx": In(stream.Signature(8)), "tx": Out(BYTES)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.sensor = sensor = self.sensor
        m.submodules.csi2 = csi2 = self._packetiser
        connect(m, flipped(self.rx), sensor.rx)
        connect(m, sensor.tx, csi2.i)
        connect(m, csi2.o, flipped(self.tx))
        return m
