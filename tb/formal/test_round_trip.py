"""Proves that decode(encode(x)) = x for lines of any length, in two halves.

`CodeWords` is a reference for the code, and a test checks it against the model. The first proof
shows that the encoder outputs exactly the reference's code words. The second shows that the
decoder, given the reference's code words for any line, outputs exactly that line. Both hold under
any stalls, and for any Rice parameter.
"""

import numpy as np
import pytest
from amaranth import Const, Mux, Signal
from amaranth.sim import Simulator

from golden import rle
from golden.config import MAX_SIDE
from golden.link.wire import MAX_RICE, RAW
from golden.rle.differences import CHOICES
from hw.rle.decoder import RleDecoder
from hw.rle.encoder import RleEncoder
from tb.formal.code_words import CodeWords
from tb.formal.prover import Proof, moves

BUILDS = pytest.mark.parametrize(
    ("bits", "delta"),
    [
        pytest.param(bits, delta, id=f"{bits} bits{' with delta' * delta}", marks=marks)
        for bits, delta, marks in [
            (8, False, ()),
            (10, False, pytest.mark.signoff),
            (8, True, pytest.mark.signoff),
            (10, True, pytest.mark.signoff),
        ]
    ],
)


def low(value, count):
    return value & ~(Const(-1, len(value)) << count)[: len(value)]


def follow(proof, code, block, rice):
    """Give ``code`` the settings that the block has."""
    proof.m.d.comb += code.rice.eq(rice)
    proof.m.d.comb += code.differences.eq(block.differences if block.delta else 0)
    proof.check(code.skipped <= Mux(rice == RAW, 0, (1 << rice[:3]) - 1))
    proof.assume((rice <= MAX_RICE) | (rice == RAW))


@BUILDS
def test_the_encoder_gives_the_code_words_of_any_line(bits, delta):
    encoder, code = RleEncoder(pixel_bits=bits, delta=delta), CodeWords(bits)
    proof = Proof(encoder, code)
    m, pixels, words = proof.m, encoder.pixels, encoder.words
    pixel, word, width = pixels.payload, words.payload, len(words.payload.data)
    follow(proof, code, encoder, encoder.rice)
    proof.handshakes(encoder)

    # `owed` holds the bits that the encoder has yet to output. The solver needs the newest code
    # word kept separately. `ending` is high from a line's last pixel to its last word.
    owed, count, ending, in_line = Signal(2 * width), Signal(7), Signal(), Signal()
    newest, its_length = Signal.like(code.word), Signal.like(code.length)
    settings = code.rice.as_unsigned() | code.differences << 4
    held = proof.past(Const(1)) & (settings == proof.past(settings))
    proof.assume(held, when=in_line | pixels.valid)
    proof.assume(~ending & code.legal, when=pixels.valid)
    m.d.comb += [code.step.eq(moves(pixels)), code.last.eq(pixel.last), code.run.eq(code.skipped)]
    m.d.comb += [code.sampled.eq(pixel.sampled), code.value.eq(pixel.value)]
    joins = pixels.ready | words.ready | ~words.valid
    more = (owed | Mux(joins, newest, 0) << count)[: 3 * width]
    total = count + Mux(joins, its_length, 0)
    m.d.sync += [owed.eq(more), count.eq(total)]
    with m.If(code.step & code.ends):
        m.d.sync += [newest.eq(code.word), its_length.eq(code.length)]
    with m.Elif(joins):
        m.d.sync += [newest.eq(0), its_length.eq(0)]
    with m.If(code.step):
        m.d.sync += [in_line.eq(~pixel.last), ending.eq(pixel.last)]
    with m.If(moves(words) & word.last):
        m.d.sync += [owed.eq(0), count.eq(0), ending.eq(0)]
    with m.Elif(moves(words)):
        m.d.sync += [owed.eq(more[width:]), count.eq(total - width)]

    size = Mux(word.last, count, width)
    proof.check((word.data == owed[:width]) & (word.top_byte == size - 1 >> 3), when=words.valid)
    proof.check(word.last == (ending & (count <= width) & (its_length == 0)), when=words.valid)
    proof.check(word.last | (count >= width), when=words.valid)
    late = ending & ~words.valid
    proof.check(~(late & proof.past(late)))

    # For the induction: `owed` equals the output word followed by the two pipeline stages.
    waiting, fill, new, length, last, run = (
        proof.every(encoder, name)[0]
        for name in ("waiting", "fill", "bits", "length", "last", "run")
    )
    proof.check(owed == Mux(words.valid, word.data | waiting << width, waiting))
    proof.check(count == Mux(words.valid, size, 0) + fill)
    proof.check((new == newest) & (length == its_length) & (length <= len(new)))
    proof.check((waiting >> fill == 0) & (new >> length == 0) & (run == code.skipped))
    proof.check(last == (ending & ~(words.valid & word.last)))
    proof.check(fill + length > 0, when=last)
    proof.check(~in_line, when=ending)
    proof.check((code.skipped == 0) & (code.before == 0), when=~in_line)
    if delta:
        proof.check(proof.inner(encoder, "before") == code.before)
    proof.cover(moves(words) & word.last & proof.past(moves(words) & ending))
    proof.run(3)


@BUILDS
def test_the_decoder_gives_the_line_of_any_code_words(bits, delta):
    """The solver chooses a line, one code word at a time, and the input is assumed to match."""
    decoder = RleDecoder(pixel_bits=bits, max_length=MAX_SIDE**2, delta=delta)
    proof = Proof(decoder, code := CodeWords(bits))
    m, line, pixels, words = proof.m, decoder.line, decoder.pixels, decoder.words
    follow(proof, code, decoder, line.payload.rice)
    proof.handshakes(decoder)
    proof.assume(line.payload.length > 0, when=line.valid)
    in_call = proof.past(line.valid & ~line.ready)
    proof.assume(code.differences == proof.past(code.differences), when=in_call)

    # `held` has the bits received, without the code words whose pixels have all been output.
    window, fill, left = (proof.inner(decoder, name) for name in ("window", "fill", "left"))
    held, count, ended, given = Signal.like(window), Signal(8), Signal(), Signal.like(left)
    fresh = pixels.valid & ~proof.past(pixels.valid & ~pixels.ready)
    m.d.comb += [code.step.eq(fresh), code.last.eq(given + 1 == line.payload.length)]
    used = Mux(fresh & code.ends, code.length, 0)
    rest, spare, done = held >> used, (count - used)[:8], given + fresh
    arrives = Mux(moves(words), words.payload.top_byte + 1 << 3, 0)
    m.d.sync += [
        held.eq(rest | low(words.payload.data, arrives) << spare),
        count.eq(spare + arrives),
        ended.eq(ended | moves(words) & words.payload.last),
        given.eq(done),
    ]
    with m.If(line.ready):
        m.d.sync += [held.eq(0), count.eq(0), ended.eq(0), given.eq(0)]

    # Assume that the input so far matches that word, and does not end before the line does.
    whole = count >= code.length
    differs = low((held ^ code.word)[: len(code.word)], Mux(whole, code.length, count[:5]))
    proof.assume(code.legal & (differs == 0) & (whole | ~ended), when=fresh)
    proof.assume(ended & (spare < 8) & (rest == 0), when=fresh & code.last & whole)

    pixel, sampled = pixels.payload, code.sampled & code.ends
    proof.check((pixel.sampled == sampled) & (pixel.last == code.last) & whole, when=fresh)
    proof.check(pixel.value == Mux(sampled, code.value, 0), when=fresh)
    proof.check(~decoder.malformed & ended & (done == line.payload.length), when=line.ready)

    # For the induction: the decoder's registers equal the ones above, one cycle earlier.
    state, skipped = proof.states(decoder), Mux(fresh & code.ends, 0, code.skipped + fresh)
    proof.check(state["IDLE"] | state["DECODE"] & (left > 0) | state["FINISH"] & (left == 0))
    proof.check(
        (held == 0) & (count == 0) & ~ended & (given == 0) & ~fresh & (code.skipped == 0),
        when=state["IDLE"],
    )
    for condition in (
        line.valid & in_call & (done + left == line.payload.length),
        (window == rest) & (fill == spare) & (window >> fill == 0) & (fill <= len(window)),
        (proof.inner(decoder, "ended") == ended) & ~proof.inner(decoder, "broken"),
        proof.inner(decoder, "run") == skipped,
    ):
        proof.check(condition, when=~state["IDLE"])
    proof.check(fresh & code.last, when=state["FINISH"])
    if delta:
        before = Mux(fresh & sampled, code.value, code.before)
        proof.check(proof.inner(decoder, "before") == before)
        proof.check(code.before == 0, when=state["IDLE"])
    proof.cover(line.ready & (done == 4) & proof.past(fresh & sampled) & ~sampled)
    proof.run(3)


@pytest.mark.parametrize("bits", [8, 10])
def test_the_proofs_code_is_the_models(bits):
    code, rng = CodeWords(bits), np.random.default_rng(bits)

    async def check(context):
        for rice, differences in ((r, d) for r in (*range(MAX_RICE + 1), RAW) for d in CHOICES):
            mask = rng.random(60) < (1 if rice == RAW else 0.6**rice / 2)
            values = np.cumsum(rng.integers(-3, 4, 60) << rng.integers(7, size=60)) % 2**bits
            context.set(code.rice, rice)
            context.set(code.differences, differences)
            context.set(code.step, 1)
            stream = length = 0
            for index, (sampled, value) in enumerate(zip(mask, values, strict=True)):
                context.set(code.run, context.get(code.skipped))
                context.set(code.sampled, int(sampled))
                context.set(code.value, int(value))
                context.set(code.last, index == len(mask) - 1)
                assert context.get(code.legal)
                if context.get(code.ends):
                    stream |= context.get(code.word) << length
                    length += context.get(code.length)
                await context.tick()
            expected = rle.encode(mask, values[mask], rice, bits, differences)
            assert stream.to_bytes(-(-length // 8), "little") == expected

    simulator = Simulator(code)
    simulator.add_clock(1e-6)
    simulator.add_testbench(check)
    simulator.run()
