"""Constrained-random sequences: every kind of command after every other, with extreme values."""

from golden.registers import Access, register_table
from tb.corners import note

_SWITCHES = {"imaging": 0.15, "fixed_roi": 0.3, "fixed_theta": 0.4}
"""The chance of being on. Each hides other settings while it is."""
_CORE = (*range(0x10, 0x1E), 0xA0)


def every_pair(rng, kinds):
    """A random walk in which each kind follows each, itself too, exactly once (Hierholzer)."""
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
    """Mostly a value at which a carry, a comparison or a lost bit shows."""
    power = 1 << int(rng.integers(bits))
    choices = [0, 1, 2, -1, -2, power, power - 1, power + 1, *rng.integers(1 << bits, size=3)]
    return int(rng.choice(choices)) % (1 << bits)


def patterns(rng, bits):
    """Values in which each bit is 0 and 1, with its neighbours alike and unlike it."""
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
