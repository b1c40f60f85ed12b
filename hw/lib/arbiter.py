"""Shares a stream among several blocks, by fixed priority.

Each block has a one-bit claim. The first block whose claim is high gets the stream, and the others
wait. The arbiter is combinational, so claims must change only between transfers.
"""

from collections.abc import Iterator

from amaranth import Const, Module, Mux, Value
from amaranth.lib import stream

Claim = tuple[Value, stream.Interface]

OTHERWISE = Const(1)
"""The claim of the block that has the stream when no other wants it."""


def _granted(claims: tuple[Claim, ...]) -> Iterator[Claim]:
    free = OTHERWISE
    for claim, port in claims:
        yield free & claim, port
        free = free & ~claim


def share_sink(m: Module, sink: stream.Interface, *sources: Claim) -> None:
    """The source that has the stream drives ``sink``."""
    valid, payload = Const(0), Value.cast(sources[-1][1].payload)
    for claim, source in reversed(sources):
        valid, payload = Mux(claim, source.valid, valid), Mux(claim, source.payload, payload)
    m.d.comb += [sink.valid.eq(valid), sink.payload.eq(payload)]
    for granted, source in _granted(sources):
        if not source.signature.always_ready:
            m.d.comb += source.ready.eq(granted & sink.ready)


def share_source(m: Module, source: stream.Interface, *sinks: Claim) -> None:
    """The sink that has the stream takes from ``source``."""
    ready = Const(0)
    for granted, sink in _granted(sinks):
        m.d.comb += [sink.valid.eq(granted & source.valid), sink.payload.eq(source.payload)]
        ready |= granted & sink.ready
    m.d.comb += source.ready.eq(ready)
