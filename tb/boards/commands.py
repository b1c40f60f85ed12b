"""Commands that the boards' benches share."""

from itertools import count

from golden.sensor import Sensor as Model
from tb import stimulus


def lone_bits(config):
    """Writes and reads whose replies end in each byte with one bit set, before the closing zero."""
    model, commands, missing = Model(config), [], {1 << bit for bit in range(8)}
    for seed in count():
        pair = [*stimulus.write(config, seed=seed), stimulus.read(config, "seed")]
        if (last := model.feed(b"".join(pair))[-2]) in missing:
            missing.remove(last)
            commands += pair
        if not missing:
            return commands
