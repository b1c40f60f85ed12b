"""Starts long counters just before they wrap, since no bench can count to 2³²."""

from amaranth.hdl import Fragment

NEAR_THE_END = 2**32 - 2


def preset(block, names, value):
    """``block``, with ``value`` as the reset value of each register that has one of the names."""
    elaborate = block.elaborate

    def registers(fragment):
        for domain, statements in fragment.statements.items():
            yield from statements._lhs_signals() if domain != "comb" else ()
        for child, *_ in fragment.subfragments:
            yield from registers(child)

    def changed(platform):
        fragment = Fragment.get(elaborate(platform), platform)
        found = [signal for signal in registers(fragment) if signal.name in names]
        assert {signal.name for signal in found} == set(names)
        for signal in found:
            signal._init = value % (1 << len(signal))
        return fragment

    block.elaborate = changed
    return block
