import pytest
from amaranth import Cat, Mux, Signal

from golden.modes.events.readout import longest_wait
from hw.modes.events.rings import TokenRings
from tb.formal.prover import Proof, moves


def one_token(columns, rows, **options):
    """Proves that each bank has exactly one token. The other proofs build on this."""
    proof = Proof(rings := TokenRings(columns=columns, rows=rows, **options))
    waiting = proof.past(rings.requests & ~rings.taken)
    proof.assume(waiting & ~rings.requests == 0)
    for first in range(0, rows, rings.band):
        band = slice(first, first + rings.band)
        places = Cat(
            *(edge.here for edge in rings.edges[band]), *(row.token for row in rings.rows[band])
        )
        proof.check(places.any() & (places & places - 1 == 0))
    for row, edge in zip(rings.rows, rings.edges, strict=True):
        proof.check(edge.in_row == row.token.any())
    return proof, rings, waiting


@pytest.mark.parametrize(
    ("columns", "rows", "banks"), [(4, 4, 1), pytest.param(5, 6, 2, marks=pytest.mark.signoff)]
)
def test_one_token_one_driver_and_no_event_lost_or_doubled(columns, rows, banks):
    proof, rings, waiting = one_token(columns, rows, data_bits=2, banks=banks)
    for index, offered in enumerate(rings.data):
        y, x = divmod(index, columns)
        bank = getattr(rings, f"bank{y // rings.band}")
        sent = moves(bank) & (bank.payload.x == x) & (bank.payload.y == y)
        proof.assume(offered == proof.past(offered), when=waiting[index])
        proof.check(sent == rings.taken[index])
        proof.check(rings.requests[index] & (bank.payload.data == offered), when=sent)
    for first in range(0, rows, rings.band):
        drivers = sum(row.channel.valid for row in rings.rows[first : first + rings.band])
        proof.check(drivers <= 1)
    proof.handshakes(rings)
    proof.cover(rings.taken[-1])
    proof.run(2)


@pytest.mark.parametrize(
    ("columns", "rows"), [(2, 2), pytest.param(4, 4, marks=pytest.mark.signoff)]
)
def test_every_request_is_served_within_the_bound(columns, rows):
    proof, rings, _ = one_token(columns, rows)
    proof.assume(rings.bank0.ready & ~rings.hold)
    chosen, waited = proof.constant(range(columns * rows)), Signal(8)
    unserved = (rings.requests & ~rings.taken).bit_select(chosen, 1)
    proof.m.d.sync += waited.eq(Mux(unserved, waited + 1, 0))
    proof.check(waited < (bound := longest_wait(columns, rows)))
    proof.cover(waited > columns * rows)
    proof.run(bound + 2)
