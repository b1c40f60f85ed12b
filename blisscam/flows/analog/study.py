"""Runs every simulation of `blisscam analog`."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from blisscam.flows.analog import checks, sram
from blisscam.flows.analog.pixels import SIGMA, Simulated, primed, simulate
from blisscam.flows.analog.trace import Trace, record
from golden.packets import FramePacket
from golden.registers import POWER_UP_BITS
from golden.timing import Phase

CORNERS = {"typical": "tt", "slow": "ss", "fast": "ff"}
SETTINGS = {"fixed_theta": 1, "theta": 4, "sigma": SIGMA}
"""About half of the pixels are then sampled. All the phases have their default lengths."""


@dataclass(frozen=True)
class Study:
    corners: dict[str, Simulated]
    sweep: Simulated
    near_sigma: Simulated
    slow_frames: Simulated
    """At 30 frames/s."""
    array: Simulated
    replayed: Trace
    """The second run of the RTL, which is given the simulated comparator outputs."""
    modelled: list[FramePacket]
    faults: dict[str, Simulated]
    remembered: dict[bool, float]
    """The share of cells that keep their bit through power-down, with and without clearing."""
    noise: sram.Ladder
    mismatch: sram.Ladder

    @property
    def bias(self) -> float:
        """The ratio of mismatch to noise, which is the parameter of `BiasedCells`."""
        return self.mismatch.spread / self.noise.spread


def run(jobs: int) -> Study:
    with ThreadPoolExecutor(jobs) as pool:
        ladders = [pool.submit(sram.ladder, noise=noise) for noise in (True, False)]
        first = record(np.zeros((1, 4), int), SETTINGS)
        woken = {cleared: sram.power_cycled(first, cleared=cleared) for cleared in (False, True)}
        words = woken[True].reshape(-1, POWER_UP_BITS) @ (1 << np.arange(POWER_UP_BITS))
        power_up = np.resize(words, (checks.FRAMES + 1, 4)).astype(np.uint16)
        trace, few = record(power_up, SETTINGS), checks.CHANGING[:, 1::2]

        array = pool.submit(simulate, trace, few, all_convert=False)
        corners = {
            name: pool.submit(simulate, trace, checks.CHANGING, corner=c)
            for name, c in CORNERS.items()
        }
        others = [
            pool.submit(simulate, trace, light) for light in (checks.SWEEP, checks.NEAR_SIGMA)
        ]
        slow = pool.submit(simulate, trace, few, fps=30)
        spoiled = {
            "power_down and power_up swapped": checks.swapped(
                trace, Phase.POWER_DOWN, Phase.POWER_UP
            ),
            "transfer and power_up swapped": checks.swapped(trace, Phase.TRANSFER, Phase.POWER_UP),
            "power_down cut to a clock": checks.cut(trace, Phase.POWER_DOWN),
            "rise cut to a clock": checks.cut(trace, Phase.RISE),
        }
        faults = {
            name: pool.submit(simulate, trace, few[:, ::2], driven=t) for name, t in spoiled.items()
        }
        replayed = record(power_up, SETTINGS, array.result().comparators @ (1 << np.arange(4)))
        return Study(
            corners={name: one.result() for name, one in corners.items()},
            sweep=others[0].result(),
            near_sigma=others[1].result(),
            slow_frames=slow.result(),
            array=array.result(),
            replayed=replace(replayed, packets=replayed.packets[1:]),
            modelled=checks.modelled(primed(few), power_up, SETTINGS)[1:],
            faults={name: one.result() for name, one in faults.items()},
            remembered={cleared: float(bits.mean()) for cleared, bits in woken.items()},
            noise=ladders[0].result(),
            mismatch=ladders[1].result(),
        )
