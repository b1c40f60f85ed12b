"""The analog side of a tile of pixel cells, with ideal comparators."""

import cocotb
import numpy as np


class AnalogPixels:
    """The photodiodes, the held frame and the comparators, on ports that begin with ``prefix``."""

    def __init__(self, bench, prefix=""):
        self.light = self.held = np.zeros(bench.block.config.pixels, int)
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
            self.converted |= bench.get(f"{prefix}converting")


def as_bits(flags):
    return int.from_bytes(np.packbits(flags, axis=None, bitorder="little"), "little")
