"""The rows of the report for the optional modes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from amaranth.lib import wiring

from blisscam.synthesis.blocks import Design
from golden.config import Config
from hw.aer.readout import EventReadout
from hw.aer.rings import TokenRings
from hw.centroid.mode import CentroidMode
from hw.centroid.sums import ColumnSums

_RINGS = {4: 1714, 8: 6139, 16: 23000}
PAPER_RINGS = {f"Events: {side}×{side} rings": gates for side, gates in _RINGS.items()}


def mode_designs(config: Config) -> list[Design]:
    def design(name: str, make: Callable[[], wiring.Component], rest: str, **parts: str) -> Design:
        return Design(name, config, make, parts | {"": rest})

    return [
        design("column", partial(ColumnSums, config), "Centroid: a column's sums"),
        design(
            "paper-column",
            partial(ColumnSums, config, paper=True),
            "Centroid: a column's sums, as in the paper",
        ),
        design(
            "centroid",
            partial(CentroidMode, replace(config, centroid=True)),
            "Centroid: control and packet",
            sums="Centroid: serial sums",
            divider="Centroid: divider",
            levels="Centroid: adaptive threshold",
            painter="Centroid: feedback",
        ),
        *(
            design(
                f"rings-{side}", partial(TokenRings, columns=side, rows=side, data_bits=1), label
            )
            for side, label in zip(_RINGS, PAPER_RINGS, strict=True)
        ),
        design(
            "events",
            partial(EventReadout, replace(config, events=True)),
            "Events: flags and packet",
            rings="Events: grouped rings, whole frame",
        ),
    ]
