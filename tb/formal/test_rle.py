from amaranth import Mux, Signal

from hw.rle.decoder import RleDecoder
from tb.formal.prover import Proof


def test_the_decoder_gives_exactly_the_roi_on_any_input():
    proof = Proof(decoder := RleDecoder(pixel_bits=10, max_length=256_000))
    line, pixels, state = decoder.line, decoder.pixels, proof.states(decoder)
    proof.handshakes(decoder)
    proof.assume(line.payload.length > 0, when=line.valid)

    # `given` counts this request's pixels, up to the one on the output.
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
