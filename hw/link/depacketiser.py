"""Takes frame packets apart again, into a header and code words."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from golden.link import wire
from golden.link.wire import Kind
from golden.rle.differences import CHOICES
from hw.lib.layouts import from_record, request, requesting
from hw.link.receiver import MESSAGE
from hw.rle.code import word_layout


class Depacketiser(wiring.Component):
    """For each frame packet of this build, makes a request on ``header`` and gives its ``words``.

    ``intact`` is valid from the last word on. ``lost`` strobes for a message that causes no
    request, unless it is an undamaged packet of another kind. A word of n bytes takes n + 1 cycles,
    and the next message waits until the request ends. In a build with stamps, ``stamp`` is the
    current packet's stamp, or 0 if it has none.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        super().__init__(
            {
                "message": In(stream.Signature(MESSAGE)),
                "header": Out(request(from_record(wire.FRAME_HEADER))),
                "words": Out(stream.Signature(word_layout(config.pixel_bits, config.delta))),
                "intact": Out(1),
                "lost": Out(1),
                "stamp": Out(from_record(wire.STAMP) if config.stamps else 0),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        incoming, header, word = self.message.payload, self.header.payload, self.words.payload
        index = Signal(range(wire.FRAME_HEADER.itemsize))
        other_kind = Signal()
        filled = Signal(range(len(word.data) // 8 + 1))

        def pass_over() -> None:
            m.d.comb += self.lost.eq(~(incoming.intact & other_kind))
            m.d.sync += [index.eq(0), other_kind.eq(0), self.stamp.eq(0)]
            m.next = "HEADER"

        with m.FSM():
            with m.State("HEADER"):
                m.d.comb += self.message.ready.eq(1)
                with m.If(self.message.valid & incoming.end):
                    pass_over()
                with m.Elif(self.message.valid):
                    m.d.sync += [
                        header.eq(Cat(header.as_value()[8:], incoming.byte)),
                        index.eq(index + 1),
                    ]
                    with m.If(index == list(wire.COMMON).index("kind")):
                        m.d.sync += other_kind.eq(incoming.byte != Kind.FRAME)
                    with m.If(index == wire.FRAME_HEADER.itemsize - 1):
                        m.next = "CHECK"
                    if self.config.stamps:
                        newest = Cat(
                            header.as_value()[8 - 8 * wire.STAMP.itemsize :], incoming.byte
                        )
                        with m.If((index == wire.STAMP.itemsize - 1) & self._is_stamp(newest)):
                            m.d.sync += [self.stamp.eq(newest), index.eq(0), other_kind.eq(0)]
            with m.State("CHECK"):
                m.next = "SKIP"
                with m.If(~other_kind & self._is_ours()):
                    m.d.sync += [self.header.valid.eq(1), index.eq(0), word.eq(0), filled.eq(0)]
                    m.next = "GATHER"
            with m.State("SKIP"):
                m.d.comb += self.message.ready.eq(1)
                with m.If(self.message.valid & incoming.end):
                    pass_over()
            with m.State("GATHER"), m.If(self.message.valid):
                with m.If(incoming.end):
                    m.d.comb += self.message.ready.eq(1)
                    m.d.sync += [word.last.eq(1), self.intact.eq(incoming.intact & filled.any())]
                    m.next = "LAST"
                with m.Elif(filled[-1]):  # Only now is it known that this word is not the last.
                    m.d.comb += self.words.valid.eq(1)
                    with m.If(self.words.ready):
                        m.d.sync += filled.eq(0)
                with m.Else():
                    m.d.comb += self.message.ready.eq(1)
                    m.d.sync += word.data.word_select(filled[:-1], 8).eq(incoming.byte)
                    m.d.sync += [word.top_byte.eq(filled), filled.eq(filled + 1)]
            requesting(m, "LAST", self.words, "DONE")
            with m.State("DONE"), m.If(self.header.ready):
                m.d.sync += [self.header.valid.eq(0), self.stamp.eq(0)]
                m.next = "HEADER"
        return m

    @staticmethod
    def _is_stamp(bits: Value) -> Value:
        stamp = from_record(wire.STAMP)(bits)
        return (stamp.version == wire.STAMP_VERSION) & (stamp.kind == Kind.STAMP)

    def _is_ours(self) -> Value:
        header, config = self.header.payload, self.config
        rice, differences = header.rice[:4], header.rice[4:]
        return Cat(
            header.version == Mux(differences.any(), wire.DELTA_VERSION, wire.VERSION),
            differences < (len(CHOICES) if config.delta else 1),
            header.width == config.width,
            header.height == config.height,
            header.pixel_bits == config.pixel_bits,
            (header.x0 <= header.x1) & (header.x1 < config.width),
            (header.y0 <= header.y1) & (header.y1 < config.height),
            (rice <= wire.MAX_RICE) | (rice == wire.RAW),
        ).all()
