"""The energy figures from the layouts. They are stored in a file, so the model needs no kit."""

import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Self

from blisscam.errors import reporting
from blisscam.files import DATA, read_json, replacing
from blisscam.files.tables import checked
from golden.config import Config

SHIPPED = DATA / "activity.json"
FORMAT_VERSION = 1
ARRAY, REST_OF_NPU, CLOCK_TREE = "Systolic array", "Rest of the NPU", "Clock tree"


@dataclass(frozen=True)
class TopFigures:
    """The energy of a top's logic. Each table gives the mean for one cycle of each kind."""

    origin: str
    nm: float
    mhz: float
    width: int
    array_size: int
    pj: dict[str, dict[str, float]]
    """Picojoules, by kind of cycle and then by block."""
    accesses: dict[str, list[float]]
    """RAM accesses: their number, their total bits, and the total kilobits of their macros."""
    leakage_uw: float
    ram_bits: int

    def for_build(self, config: Config) -> Self:
        """Scales the figures to another build, assuming that energy grows with the logic's size."""
        if (config.width, config.array_size) == (self.width, self.array_size):
            return self
        side = config.array_size / self.array_size
        factors = {"prediction": side, "events": config.width / self.width}
        pj = {
            kind: {
                b: e * factors.get(kind, 1) * (side if b == ARRAY else 1) for b, e in row.items()
            }
            for kind, row in self.pj.items()
        }
        origin = f"{self.origin}, scaled to this build by assumption"
        return replace(self, origin=origin, pj=pj, width=config.width, array_size=config.array_size)


@dataclass(frozen=True)
class PixelFigures:
    """The energy of one pixel's digital logic in one frame. `count` is the ADC's counter."""

    origin: str
    nm: float
    skipped_pj: float
    """A skipped pixel's energy, including its clock but not `count`."""
    converting_pj: float
    """The extra energy of a pixel that converts."""
    count_pj: float
    """The energy in the gates that `count` drives."""
    count_pj_per_pf: float
    """The energy in the wires of `count`, for each picofarad."""
    clock_pj_per_pf: float
    leakage_nw: float


@dataclass(frozen=True)
class Figures:
    chip: TopFigures
    camera: TopFigures
    pixel: PixelFigures

    @classmethod
    def read(cls, path: Path = SHIPPED) -> Self:
        remedy = "; give the activity.json of `blisscam energy --pdk`"
        with reporting((ValueError, LookupError, TypeError), f"{path} is damaged: ", remedy):
            found = read_json(path)
            if found["format_version"] != FORMAT_VERSION:
                raise ValueError(f"its format_version must be {FORMAT_VERSION}")
            del found["format_version"]
            figures: Self = checked(cls, found, "")
            chip, camera = figures.chip, figures.camera
            sizes = [
                n for top in (chip, camera) for n in (top.nm, top.mhz, top.width, top.array_size)
            ]
            if not min(*sizes, figures.pixel.nm) > 0:
                raise ValueError("a node, a clock or a size is not above 0")
        return figures

    def for_build(self, config: Config) -> Self:
        return replace(self, chip=self.chip.for_build(config))

    def write(self, path: Path) -> None:
        exact = json.dumps({"format_version": FORMAT_VERSION} | asdict(self))
        rounded = json.loads(exact, parse_float=lambda number: float(f"{float(number):.4g}"))
        with replacing(path) as draft:
            draft.write_text(json.dumps(rounded, indent=1) + "\n", encoding="utf-8")
