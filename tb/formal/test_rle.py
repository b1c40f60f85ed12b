import pytest
from amaranth import Array, Mux, Signal

from golden.link.wire import MAX_RICE, RAW
from hw.lib.layouts import pixel_layout
from hw.rle.decoder import RleDecoder
from hw.rle.encoder import RleEncoder
from tb.formal.prover import Proof, moves

LONGEST_LINE = 6


@pytest.mark.signoff
@pytest.mark.parametrize("rice", [0, 1, 2, 4, MAX_RICE, RAW])
def test_decoding_undoes_encoding(rice):
    """Every line of up to LONGEST_LINE pixels, to its end."""
    encoder, decoder = RleEncoder(pixel_bits=8), RleDecoder(pixel_bits=8, max_length=LONGEST_LINE)
    proof = Proof(encoder, decoder)
    m, given, got = proof.m, encoder.pixels, decoder.pixels
    line = Array(proof.constant(pixel_layout(8)).as_value() for _ in range(LONGEST_LINE))
    length = proof.constant(range(LONGEST_LINE + 1))
    sent, seen, age, ended = Signal(4), Signal(4), Signal(8), Signal()

    def pixel(index):
        chosen = pixel_layout(8)(line[index].as_unsigned())
        sampled = chosen.sampled | (rice == RAW)
        return Mux(sampled, chosen.value | 1 << 8, 0) | (index == length - 1) << 9

    m.d.sync += [sent.eq(sent + moves(given)), seen.eq(seen + got.valid), age.eq(age + 1)]
    m.d.sync += ended.eq(ended | decoder.line.ready)
    m.d.comb += [
        encoder.rice.eq(rice),
        given.valid.eq(age.any() & (sent < length)),
        given.payload.eq(pixel(sent)),
        decoder.words.valid.eq(encoder.words.valid),
        decoder.words.payload.eq(encoder.words.payload),
        encoder.words.ready.eq(decoder.words.ready),
        decoder.line.valid.eq(~ended),
        decoder.line.payload.length.eq(length),
        decoder.line.payload.rice.eq(rice),
        got.ready.eq(1),
    ]
    depth = 2 * LONGEST_LINE + 8
    proof.assume((length > 0) & (length <= LONGEST_LINE))
    proof.check((got.payload.as_value() == pixel(seen)) & (seen < length), when=got.valid)
    proof.check(~decoder.malformed, when=decoder.line.ready)
    proof.check(ended & (seen == length), when=age == depth - 1)
    proof.cover(seen == LONGEST_LINE)
    proof.run(depth, bounded=True)


def test_the_decoder_gives_exactly_the_roi_on_any_input():
    proof = Proof(decoder := RleDecoder(pixel_bits=10, max_length=256_000))
    line, pixels, state = decoder.line, decoder.pixels, proof.states(decoder)
    proof.handshakes(decoder)
    proof.assume(line.payload.length > 0, when=line.valid)

    # `given` counts the pixels of this call, up to the one on offer.
    fresh = pixels.valid & ~proof.past(pixels.valid & ~pixels.ready)
    before = Signal(20)
    given = before + fresh
    proof.m.d.sync += before.eq(Mux(line.ready, 0, given))
    proof.check(line.valid & (given <= line.payload.length), when=fresh)
    proof.check(pixels.payload.last == (given == line.payload.length), when=fresh)
    proof.check(given == line.payload.length, when=line.ready)

    left = proof.inner(decoder, "left")
    proof.check(Mux(state["IDLE"], given == 0, line.valid & (given + left == line.payload.length)))
    proof.check(state["IDLE"] | Mux(state["DECODE"], left > 0, state["FINISH"] & (left == 0)))
    proof.cover(line.ready & decoder.malformed & (given == 3))
    proof.cover(line.ready & ~decoder.malformed & (given == 3))
    proof.run(3)
