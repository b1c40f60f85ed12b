"""Which blocks the report has a row for."""

from collections.abc import Callable
from dataclasses import dataclass

from amaranth.lib import wiring

from golden.config import Config
from hw.pixel_ctrl.adc import RampCounter
from hw.pixel_ctrl.cell import PixelCell
from hw.pixel_ctrl.decoder import RangeDecoder
from hw.pixel_ctrl.output_buffer import OutputBuffer
from hw.rle.decoder import RleDecoder
from hw.sensor import Sensor

SENSOR_PARTS = {
    "front_end": "Front end, frame memory",
    "pool": "Event pooling",
    "rates": "Rate table and budget",
    "calibrator": "Rate calibration",
    "npu.engine.array": "NPU array",
    "npu.engine.accumulator": "NPU accumulators",
    "npu.engine.requantiser": "NPU requantiser",
    "npu.program": "NPU program memory",
    "npu.maps": "NPU map memory",
    "npu": "NPU sequencer",
    "encoder": "RLE encoder",
    "receiver": "Link receiver",
    "parser": "Command parser",
    "registers": "Registers",
    "packetiser": "Packetiser",
    "transmitter": "Link transmitter",
    "": "Frame sequencer",
}


@dataclass(frozen=True)
class Design:
    """What is synthesised in one go; ``parts`` maps its submodules to rows."""

    name: str
    make: Callable[[], wiring.Component]
    parts: dict[str, str]


def designs(config: Config) -> list[Design]:
    """The sensor, and then the blocks that are built apart from it."""
    bits = config.pixel_bits
    cell = {
        "skip": "Pixel: θ compare and skip",
        "popcount": "Pixel: popcount",
        "": "Pixel: the rest",
    }
    return [
        Design("sensor", lambda: Sensor(config), SENSOR_PARTS),
        Design("cell", lambda: PixelCell(pixel_bits=bits), cell),
        Design("ramp", lambda: RampCounter(bits=bits), {"": "ADC ramp counter"}),
        Design("rows", lambda: RangeDecoder(lines=config.height), {"": "Row decoder"}),
        Design("columns", lambda: RangeDecoder(lines=config.width), {"": "Column decoder"}),
        Design(
            "buffer",
            lambda: OutputBuffer(entries=config.height, bits=bits + 1),
            {"": "Output buffer"},
        ),
        Design(
            "decoder",
            lambda: RleDecoder(pixel_bits=bits, max_length=config.pixels),
            {"": "RLE decoder"},
        ),
    ]
