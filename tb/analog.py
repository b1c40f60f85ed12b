"""The analog side of a tile of pixel cells, with ideal comparators."""

import cocotb
import numpy as np

from golden.registers import POWER_UP_BITS


class AnalogPixels:
    """The photodiodes, the held frame and the comparators, on ports that begin with ``prefix``."""

    def __init__(self, bench, prefix=""):
        self.light = self.held = np.zeros(bench.block.config.pixels, int)
        self.power_up = None
        """If set, the cells' words during the power-up phase. In other phases they are noise."""
        self.converted = 0
        """A bit for each pixel whose ADC has run."""
        cocotb.start_soon(self._run(bench, prefix))

    async def _run(self, bench, prefix):
        while True:
            await bench.cycles()
            await bench.settle()
            phase, level = bench.get(f"{prefix}phase"), bench.get(f"{prefix}level")
            assert sum(phase.values()) <= 1
            if phase["hold"]:
                self.held = self.light
            if phase["rise"] or phase["fall"]:
                outputs = (self.light - self.held) * (1 if phase["rise"] else -1) > level
            else:
                outputs = (
                    level > self.light if phase["ramp"] else bench.rng.random(len(self.light)) < 0.5
                )
            bench.set(**{f"{prefix}comparators": as_bits(outputs)})
            if self.power_up is not None:
                noise = bench.rng.integers(1 << POWER_UP_BITS, size=len(self.light))
                bench.set(**{f"{prefix}power_up": self.power_up if phase["power_up"] else noise})
            self.converted |= bench.get(f"{prefix}converting")


def as_bits(flags):
    return int.from_bytes(np.packbits(flags, axis=None, bitorder="little"), "little")
