"""The sources of masks behind one port."""

from typing import Any

from amaranth import Cat, Module, ResetInserter, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden.config import Config
from golden.modes.coded.formats import WORD_BITS, Fault, Source, mask_bytes
from hw.lib.layouts import request, valid_only
from hw.modes.coded.huffman import ENTRY, HuffmanDecoder
from hw.modes.coded.patterns import SETTINGS, PatternGenerator
from hw.modes.coded.processor import PROGRAM_BYTE, MaskProcessor


class MaskSources(wiring.Component):
    """A request on ``mask`` gives one mask's words from ``source``, and then its ``fault``.

    The request says how many bytes ``body`` has: Huffman codes, or ADC2's comparators. A source
    that is not ``loaded`` gives zeros. ``restart`` goes back to the first mask of ``settings``. The
    rate and the stalls are the source's own.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        self._huffman = HuffmanDecoder(length=mask_bytes(config))
        super().__init__(
            {
                "restart": In(1),
                "source": In(2),
                "settings": In(SETTINGS),
                "loaded": In(data.StructLayout({"dictionary": 1, "program": 1})),
                "dictionary": In(valid_only(ENTRY)),
                "sound": Out(1),
                "program": In(valid_only(PROGRAM_BYTE)),
                "mask": In(request(self._huffman.mask.payload.shape())),
                "fault": Out(Fault),
                "body": In(stream.Signature(8)),
                "words": Out(stream.Signature(WORD_BITS)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, size = self.config, {"width": self.config.width, "height": self.config.height}
        m.submodules.huffman = huffman = self._huffman
        generator = PatternGenerator(**size)
        m.submodules.generator = ResetInserter(self.restart)(generator)
        connect(m, flipped(self.dictionary), huffman.dictionary)
        m.d.comb += [generator.settings.eq(self.settings), self.sound.eq(huffman.sound)]
        m.d.comb += [
            huffman.mask.payload.eq(self.mask.payload),
            huffman.coded.payload.eq(self.body.payload),
        ]

        given = Signal(range(mask_bytes(config) // 4 + 1))
        decoded = Signal()
        wanted = self.mask.valid & (given != mask_bytes(config) // 4)
        m.d.comb += self.mask.ready.eq(self.mask.valid & ~wanted & ~huffman.mask.valid)
        m.d.sync += [
            given.eq(given + (self.words.valid & self.words.ready)),
            decoded.eq(decoded | huffman.mask.ready),
        ]
        with m.If(self.mask.ready):
            m.d.sync += [given.eq(0), decoded.eq(0)]

        def pass_on(source: Any) -> None:
            m.d.comb += [
                self.words.valid.eq(wanted & source.valid),
                self.words.payload.eq(source.payload),
            ]
            m.d.comb += source.ready.eq(wanted & self.words.ready)

        def gather(source: Any) -> None:
            """Three bytes wait, and the fourth goes straight on with them."""
            m.d.comb += [self.words.valid.eq(wanted & source.valid & lane.all())]
            m.d.comb += [self.words.payload.eq(Cat(waiting, source.payload))]
            m.d.comb += source.ready.eq(wanted & (~lane.all() | self.words.ready))
            with m.If(source.valid & source.ready):
                m.d.sync += [lane.eq(lane + 1), waiting.eq(self.words.payload[8:])]

        lane, waiting = Signal(2), Signal(WORD_BITS - 8)
        with m.If(self.source == Source.PATTERN):
            pass_on(generator.words)
        with m.Elif(self.source == Source.ADC2):
            gather(self.body)
        with m.Elif((self.source == Source.HUFFMAN) & self.loaded.dictionary):
            m.d.comb += [
                huffman.mask.valid.eq(self.mask.valid & ~decoded),
                self.fault.eq(huffman.fault),
            ]
            m.d.comb += [
                huffman.coded.valid.eq(self.body.valid),
                self.body.ready.eq(huffman.coded.ready),
            ]
            gather(huffman.plain)
        if config.riscv:
            with m.Elif((self.source == Source.PROGRAM) & self.loaded.program):
                m.submodules.processor = processor = MaskProcessor(**size)
                m.d.comb += [
                    processor.mask.valid.eq(wanted),
                    self.fault.eq(processor.timed_out * Fault.TIMEOUT),
                ]
                pass_on(processor.words)
        with m.Else():
            m.d.comb += [self.words.valid.eq(wanted), self.fault.eq(Fault.NOT_LOADED)]
        if config.riscv:
            connect(m, flipped(self.program), processor.program)
            m.d.comb += processor.restart.eq(self.restart)
        return m
