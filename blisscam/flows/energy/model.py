"""The energy model's inputs and its headline figures."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from blisscam.flows.energy import systems
from blisscam.flows.energy.constants import SETS, Table, read_constants, values
from blisscam.flows.energy.figures import Figures
from blisscam.flows.energy.schedule import Counts
from blisscam.flows.energy.systems import SEGMENTERS, SYSTEMS, Constants, Cost


@dataclass(frozen=True)
class Model:
    counts: Counts
    figures: Figures
    tables: dict[str, Table]
    """A table of constants for each set of analog constants."""

    def as_measured(self, analog: str = SETS[0], **changes: float) -> Constants:
        """The constants, at the node and the clock of the chip's layout."""
        chip = self.figures.chip
        return values(self.tables[analog], sensor_nm=chip.nm, sensor_mhz=chip.mhz, **changes)

    def sensor_uj(self, analog: str) -> float:
        """One frame's energy in the sensor's pixels, logic, RAMs and link."""
        lines = systems.sensor("BlissCam", self.counts, self.as_measured(analog), self.figures)
        return sum(line.pj for line in lines) / 1e6

    def cost(self, system: str, segmenter: str, analog: str = SETS[0], **changes: float) -> Cost:
        """A system's cost at the process nodes in the constants, by default the paper's."""
        k = values(self.tables[analog], **changes)
        return systems.cost(system, segmenter, self.counts, k, self.figures)

    def saving(self, over: str, segmenter: str, analog: str, **changes: float) -> float:
        """The energy of the system ``over``, divided by BlissCam's."""
        theirs, ours = (self.cost(s, segmenter, analog, **changes) for s in (over, "BlissCam"))
        return theirs.microjoules / ours.microjoules

    def summary(self) -> dict[str, Any]:
        """For report.json."""
        k = self.as_measured(frames_per_s=120)
        lines = systems.logic(self.figures.chip, systems.cycles_of(self.counts, k), k)
        sets = {
            analog: {
                "sensor_uj": self.sensor_uj(analog),
                "systems": {
                    s: {system: asdict(self.cost(system, s, analog)) for system in SYSTEMS}
                    for s in SEGMENTERS
                },
            }
            for analog in self.tables
        }
        return {
            "counts": asdict(self.counts),
            "constants": self.tables[SETS[0]],
            "systems": sets[SETS[0]]["systems"],
            "logic_uj": sum(line.pj for line in lines) / 1e6,
            "logic_blocks_uj": {line.name: line.pj / 1e6 for line in lines},
            "logic_origin": self.figures.chip.origin,
            "sets": sets,
        }


def read_tables(changes: Path | None = None) -> dict[str, Table]:
    return {analog: read_constants(changes, analog) for analog in SETS}
