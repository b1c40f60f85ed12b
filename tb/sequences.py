"""Constrained-random sequences: every kind of command after every other, with extreme values."""

from golden.registers import Access, register_table
from tb.corners import note

_SWITCHES = {"imaging": 0.15, "fixed_roi": 0.3, "fixed_theta": 0.4}
"""The probability that each switch is on. A switch that is on overrides other settings."""
_CORE = (*range(0x10, 0x1E), 0xA0)


def every_pair(rng, kinds):
    """A random order in which each kind follows each kind, including itself, exactly once.

    This is an Euler circuit, found by Hierholzer's algorithm.
    """
    kinds = list(kinds)
    unused = {kind: [kinds[i] for i in rng.permutation(len(kinds))] for kind in kinds}
    path, walk = [kinds[0]], []
    while path:
        if unused[path[-1]]:
            path.append(unused[path[-1]].pop())
        else:
            walk.append(path.pop())
    return walk[::-1]


async def run_every_pair(rng, top, steps):
    """``steps`` has a coroutine function for each kind."""
    for kind in every_pair(rng, steps):
        await steps[kind]()
    note("every pair of commands", top)


def extreme(rng, bits):
    """A random value, usually one that exposes a wrong carry, comparison or lost bit."""
    power = 1 << int(rng.integers(bits))
    choices = [0, 1, 2, -1, -2, power, power - 1, power + 1, *rng.integers(1 << bits, size=3)]
    return int(rng.choice(choices)) % (1 << bits)


def patterns(rng, bits):
    """Values that set each bit to 0 and to 1, with its neighbours both equal and opposite."""
    top = (1 << bits) - 1
    drawn = int(rng.integers(top + 1))
    return [top // 3, top ^ top // 3, drawn, top ^ drawn, top, 0]


def core_settings(rng, config, count=4):
    """New values for some of the registers that any top can have."""
    table = register_table(config).values()
    settings = [r for r in table if r.access is Access.SETTING and r.address in _CORE]
    rates = [r for r in table if r.name.startswith("rate_")]
    chosen = [settings[i] for i in rng.choice(len(settings), count, replace=False)]
    chosen.append(rates[rng.integers(len(rates))])
    return {
        r.name: int(rng.random() < _SWITCHES[r.name])
        if r.name in _SWITCHES
        else extreme(rng, r.bits)
        for r in chosen
    }


def readable(rng, config):
    """The name of a register whose value the model knows."""
    table = register_table(config).values()
    return str(rng.choice([r.name for r in table if r.access is Access.SETTING] + ["has_program"]))
