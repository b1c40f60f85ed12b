"""The blocks that have a row in the area report."""

import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from amaranth.lib import wiring

from blisscam.flows import tools
from blisscam.flows.verilog import write_verilog
from golden.config import Config
from hw.chip import Chip
from hw.pixel_ctrl.adc import RampCounter
from hw.pixel_ctrl.cell import PixelCell
from hw.pixel_ctrl.group import PixelGroup
from hw.rle.decoder import RleDecoder
from hw.sensor import Sensor
from hw.systolic.sizing import results_at_once

SENSOR_PARTS = {
    "front_end": "Front end, frame memory",
    "core.pool": "Event pooling",
    "core.rates": "Rate table and budget",
    "core.calibrator": "Rate calibration",
    "core.npu.engine.array": "NPU array",
    "core.npu.engine.accumulator": "NPU accumulators",
    "core.npu.engine.requantiser": "NPU requantiser",
    "core.npu.program": "NPU program memory",
    "core.npu.maps": "NPU map memory",
    "core.npu": "NPU sequencer",
    "core.encoder": "RLE encoder",
    "core.output": "Output FIFO",
    "port.deframer": "Link receiver",
    "port.parser": "Command parser",
    "core.registers": "Registers",
    "core.packetiser": "Packetiser",
    "core.transmitter": "Link transmitter",
    "": "Frame sequencer",
}


CHIP_PARTS = {
    "front_end.timing": "Chip: timing generator",
    "front_end.readout.rows": "Row decoder",
    "front_end.readout.columns": "Column decoder",
    "front_end.readout.buffer": "Output buffer",
    "front_end": "Chip: array control",
    "core.pool": "Chip: event pooling by rows",
    "core.npu.engine.array": "Chip: NPU array",
    "core.npu.engine.accumulator": "Chip: NPU accumulators",
    "core.npu.program": "Chip: NPU program memory",
    "core.npu.maps": "Chip: NPU map memory",
    "core.npu": "Chip: NPU sequencer",
    "core.registers": "Chip: registers",
    "port": "Chip: SPI and commands",
    "core.holdoff": "Chip: feedback buffer",
    "": "Chip: frame sequencer",
}
SHARED_PARTS = {
    path: label
    for path, label in SENSOR_PARTS.items()
    if path.startswith("core.") and path not in CHIP_PARTS
}
"""These are the same in the chip, so they are synthesised only once."""

GROUP_ROW = "Chip: a group of 8 pixels"


@dataclass(frozen=True)
class Design:
    """A design that is synthesised in one run. ``parts`` maps its submodules to report rows."""

    name: str
    config: Config
    make: Callable[[], wiring.Component]
    parts: dict[str, str]
    """Row labels by submodule path. The empty path stands for all the remaining logic."""
    without: tuple[str, ...] = ()
    """Submodules that are left as black boxes."""
    alike: Sequence[Sequence[str]] = ()
    """Groups of identical submodules. For an FPGA, only the first of each group is mapped."""

    @property
    def modules(self) -> dict[str, str]:
        return {f"top.{path}".rstrip("."): label for path, label in self.parts.items()}

    @cached_property
    def verilog(self) -> Path:
        key = [tools.design_fingerprint(), Path(__file__).read_bytes(), self.config]
        folder = tools.cached(
            f"verilog-{self.name}", key, lambda f: write_verilog(self.make(), "top", f)
        )
        return folder / "top.v"

    def key(self, flow: str) -> list[object]:
        """The cache key for this design in the flow whose source file is ``flow``."""
        sources = (path.read_bytes() for path in (Path(flow), self.verilog))
        return [*sources, tools.yosys_version(), self.parts, self.without]

    def read(self, folder: Path) -> str:
        """The start of a Yosys script, which keeps the parts from being flattened."""
        shutil.copyfile(self.verilog, folder / "top.v")
        kept = "".join(
            f"\nsetattr -mod -set keep_hierarchy 1 {m}" for m in self.modules if m != "top"
        )
        boxed = "".join(f"\nblackbox top.{path}" for path in self.without)
        return f"read_verilog top.v{boxed}\nhierarchy -top top{kept}"


def designs(config: Config) -> list[Design]:
    """The link top, the chip top, and the blocks that are synthesised separately."""
    bits = config.pixel_bits
    cell = {
        "skip": "Pixel: θ compare and skip",
        "popcount": "Pixel: popcount",
        "": "Pixel: the rest",
    }
    further = {
        f"core.npu.engine.requantiser{index}": f"NPU requantiser {index + 1}"
        for index in range(1, results_at_once(config))
    }
    lanes = range(config.array_size)
    rows = [[f"core.npu.engine.array.pe_{row}_{column}" for column in lanes] for row in lanes]
    return [
        Design("sensor", config, lambda: Sensor(config), SENSOR_PARTS | further),
        Design("chip", config, lambda: Chip(config), CHIP_PARTS, tuple(SHARED_PARTS), rows),
        Design("cell", config, lambda: PixelCell(pixel_bits=bits), cell),
        Design("group", config, lambda: PixelGroup(pixel_bits=bits), {"": GROUP_ROW}),
        Design("ramp", config, lambda: RampCounter(bits=bits), {"": "ADC ramp counter"}),
        Design(
            "decoder",
            config,
            lambda: RleDecoder(pixel_bits=bits, max_length=config.pixels),
            {"": "RLE decoder"},
        ),
    ]
