"""Lays replies, frame headers and code words out as messages."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from golden.link import wire
from hw.lib.layouts import from_record
from hw.link.transmitter import BYTES
from hw.rle.code import word_layout


class Packetiser(wiring.Component):
    """Sends a reply as one message. It also sends a header and its ROI's code words as one message.

    It gives a byte per clock, combinationally from the input that it is sending. That input is
    acknowledged with its last byte. Only one of ``reply`` and ``header`` may be valid at a time.
    ``busy`` is high from the end of a header to the end of its words.
    """

    def __init__(self, *, pixel_bits: int, delta: bool = False) -> None:
        super().__init__(
            {
                "reply": In(stream.Signature(from_record(wire.REPLY))),
                "header": In(stream.Signature(from_record(wire.FRAME_HEADER))),
                "words": In(stream.Signature(word_layout(pixel_bits, delta))),
                "message": Out(BYTES),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        index = Signal(range(wire.FRAME_HEADER.itemsize))
        in_payload = self.busy

        def send(source: Any, bits: Any, top_byte: Any, ends_message: Any) -> None:
            at_top = index == top_byte
            m.d.comb += [
                self.message.valid.eq(source.valid),
                self.message.payload.last.eq(at_top & ends_message),
                source.ready.eq(self.message.ready & at_top),
            ]
            with m.Switch(index[: (len(bits) // 8 - 1).bit_length()]):
                for position in range(len(bits) // 8):
                    with m.Case(position):
                        m.d.comb += self.message.payload.byte.eq(bits.word_select(position, 8))
            with m.If(source.valid & self.message.ready):
                m.d.sync += index.eq(index + 1)
                with m.If(at_top):
                    m.d.sync += [index.eq(0), in_payload.eq(~self.message.payload.last)]

        word = self.words.payload
        with m.If(in_payload):
            send(self.words, word.data, word.top_byte, word.last)
        with m.Elif(self.reply.valid):
            send(self.reply, self.reply.payload.as_value(), wire.REPLY.itemsize - 1, 1)
        with m.Else():
            send(self.header, self.header.payload.as_value(), wire.FRAME_HEADER.itemsize - 1, 0)
        return m
