"""The rows of the report for the optional modes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.util import find_spec

from amaranth.lib import wiring

from blisscam.flows.area.blocks import Design
from golden.config import Config
from hw.event_sensor import EventSensor
from hw.image_sensor import ImageSensor
from hw.modes.centroid.mode import CentroidMode
from hw.modes.centroid.sums import ColumnSums
from hw.modes.coded.mode import CodedMode
from hw.modes.events.mode import EventReadout
from hw.modes.events.rings import TokenRings
from hw.modes.image.column_adc import ColumnCounter
from hw.modes.image.isp import Isp
from hw.modes.image.scanner import RowScanner

_RINGS = {4: 1714, 8: 6139, 16: 23000}
PAPER_RINGS = {f"Events: {side}×{side} rings": gates for side, gates in _RINGS.items()}
_EVENTS_TOP, _IMAGER_TOP = Config(width=16, height=16), Config(width=32, height=32)
"""Both grow with the pixels that they serve, so they are sized as small tiles."""
_STAGES = {
    "black": "black level",
    "shading": "lens shading",
    "denoise": "denoise",
    "demosaic": "demosaic",
    "statistics": "statistics",
    "balance": "white balance",
    "matrix": "colour matrix",
}


def mode_designs(config: Config) -> list[Design]:
    def design(name: str, make: Callable[[], wiring.Component], rest: str, **parts: str) -> Design:
        return Design(name, config, make, parts | {"": rest})

    riscv = find_spec("sentinel_cpu") is not None
    sources = {"generator": "pattern generator", "huffman": "Huffman decompressor"}
    sources |= {"processor": "RISC-V core"} if riscv else {}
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
            picture="Centroid: coarse picture",
            search="Centroid: search",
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
        design("events-top", partial(EventSensor, _EVENTS_TOP), "Events: the whole top, 16×16"),
        design(
            "imager-top",
            partial(ImageSensor, replace(_IMAGER_TOP, pixel_bits=config.pixel_bits)),
            "Imager: the whole top, 32×32",
        ),
        design("scanner", partial(RowScanner, rows=config.height), "Imager: row scanner"),
        design("counter", partial(ColumnCounter, bits=config.pixel_bits), "Imager: a column's ADC"),
        design(
            "isp",
            partial(
                Isp,
                replace(config, height=max(config.height, 6), width=max(config.width, 4), isp=True),
            ),
            "ISP: tone curve",
            **{f"{name}_stage": f"ISP: {label}" for name, label in _STAGES.items()},
        ),
        design(
            "coded",
            partial(CodedMode, replace(config, width=320, height=320, coded=True, riscv=riscv)),
            "Coded: buffer and packets",
            sequencer="Coded: sequencer, 320×320",
            loop="Coded: ADC2 loop and counts",
            decimator="Coded: ΔΣ filters, 8 columns",
            **{f"sources.{name}": f"Coded: {label}" for name, label in sources.items()},
        ),
    ]
