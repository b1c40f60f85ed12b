"""The digital halves of both ADCs (the paper's Fig. 5)."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from golden.config import MAX_SIDE, require_range
from golden.modes.coded.formats import ADC_BITS, COUNT_BITS, OVERSAMPLING, WORD_BITS
from hw.lib.layouts import at_most, valid_only
from hw.lib.pipeline import delayed, registered, stalling
from hw.lib.ram import block_ram


class Decimator(wiring.Component):
    """ADC1's decimation filter for each of ``lanes`` columns: two integrators and no multiplier.

    It takes one bit from each modulator per clock. ``codes`` is valid a cycle after every
    ``OVERSAMPLING`` bits, and holds until the next bit. It never stalls.
    """

    def __init__(self, *, lanes: int) -> None:
        require_range("lanes", lanes, 1, MAX_SIDE)
        codes = data.ArrayLayout(ADC_BITS, lanes)
        super().__init__({"bits": In(valid_only(lanes)), "codes": Out(valid_only(codes))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        step = Signal(range(OVERSAMPLING))
        m.d.sync += [
            step.eq(step + self.bits.valid),
            self.codes.valid.eq(self.bits.valid & step.all()),
        ]
        for lane, (bit, code) in enumerate(zip(self.bits.payload, self.codes.payload, strict=True)):
            first = Signal(range(OVERSAMPLING + 1), name=f"first_{lane}")
            second = Signal(
                range(OVERSAMPLING * (OVERSAMPLING + 1) // 2 + 1), name=f"second_{lane}"
            )
            ones = (Mux(step.any(), first, 0) + bit)[: len(first)]
            with m.If(self.bits.valid):
                m.d.sync += [first.eq(ones), second.eq(Mux(step.any(), second, 0) + ones)]
            m.d.comb += code.eq(at_most(second[1:], (1 << ADC_BITS) - 1))
        return m


class ExposureLoop(wiring.Component):
    """Counts each pixel's subexposures on tap 1 since reset, as masks of ``words`` words pass.

    If ``adaptive`` is high, ``i`` brings ADC2's comparator outputs in place of a mask. A pixel then
    stays on while its tap is below the reference, and all pixels are on in the first mask.

    The latency from ``i`` to ``o`` is two cycles, at a word per clock. While ``i`` is idle,
    ``counts`` gives the counts of word ``address`` one cycle later.
    """

    def __init__(self, *, words: int) -> None:
        require_range("words", words, 2, MAX_SIDE**2 // WORD_BITS)
        self.words = words
        super().__init__(
            {
                "adaptive": In(1),
                "i": In(stream.Signature(WORD_BITS)),
                "o": Out(stream.Signature(WORD_BITS)),
                "address": In(range(words)),
                "counts": Out(data.ArrayLayout(COUNT_BITS, WORD_BITS)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        enabled, out = stalling(m, self.o)
        write, read = block_ram(enabled, "exposures", self.counts.shape(), self.words)
        word = Signal(range(self.words))
        first = Signal(init=1)
        with enabled.If(self.i.valid):
            enabled.d.sync += word.eq(word + 1)
            with enabled.If(word == self.words - 1):
                enabled.d.sync += [word.eq(0), first.eq(0)]
        given = self.i.payload
        mask = registered(
            enabled, Mux(self.adaptive, ~given | first.replicate(WORD_BITS), given), "mask"
        )
        was_first = delayed(enabled, first, 1, "was_first")
        enabled.d.sync += [write.addr.eq(word), write.en.eq(self.i.valid)]
        m.d.comb += [
            self.i.ready.eq(out.ready),
            out.valid.eq(write.en),
            out.payload.eq(mask),
            read.addr.eq(Mux(self.i.valid, word, self.address)),
            self.counts.eq(read.data),
        ]
        for bit, before, after in zip(mask, read.data, write.data, strict=True):
            m.d.comb += after.eq(Mux(was_first, 0, before) + bit)
        return m
