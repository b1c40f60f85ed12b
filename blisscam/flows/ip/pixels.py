"""The chip top together with its pixels' digital logic.

Amaranth cannot elaborate 256,000 pixels, so one group is generated and Verilog's loops tile it.
"""

import re
from pathlib import Path

from amaranth import Shape
from amaranth.lib import wiring

from blisscam.flows.verilog import ports
from golden.config import Config
from golden.timing import Phase
from hw.pixel_ctrl.cell import PHASE
from hw.pixel_ctrl.cell_array import group_analog_signature

ARRAY = Path(__file__).with_name("pixel_array.v")
_LINES = ("count", "theta", "convert_all", "rows", "columns", "events", "samples", "hold_off")
_INSIDE = _LINES[1:]
"""The ramp's DAC needs `count` too."""


def tiled(name: str, chip_name: str, chip: wiring.Component, group: str, config: Config) -> str:
    """The modules ``name``, which is the top, and ``name``_array."""
    values = {"ARRAY": f"{name}_array", "GROUP": group}
    values |= {"PHASE_BITS": str(PHASE.size), "PIXEL_BITS": str(config.pixel_bits)}
    array = re.sub(r"\w+", lambda word: values.get(word[0], word[0]), ARRAY.read_text())

    own = {"clk": ("input", 1), "rst": ("input", 1)}
    own |= {port: (way.value, len(value)) for port, (value, way) in ports(chip).items()}
    analog = group_analog_signature(config).members
    pins = {port: own[port] for port in own if port not in _INSIDE}
    pins |= {
        port: (f"{m.flow.name.lower()}put", Shape.cast(m.shape).width) for port, m in analog.items()
    }
    header = ",\n".join(
        f"  {way} {f'[{bits - 1}:0] ' * (bits > 1)}{port}" for port, (way, bits) in pins.items()
    )
    phases = ", ".join(f"phase[{Phase[line.upper()]:d}]" for line in reversed(PHASE.members))
    clock = "  wire pixel_clk = clk;"
    if "test_enable" in own:
        gate = ".clk(clk), .enable(pixel_clock_enable | test_enable), .gated(pixel_clk)"
        clock = f"  wire pixel_clk;\n  {chip_name}_clock_gate pixel_gate ({gate});"
    lines = [
        f"// {chip_name} with its {config.width}x{config.height} pixels' digital halves.",
        f"module {name} (\n{header}\n);",
        *(f"  wire [{own[port][1] - 1}:0] {port};" for port in _INSIDE),
        f"  {chip_name} chip (\n    {_joined(*own)});",
        clock,
        f"  {name}_array #(.WIDTH({config.width}), .HEIGHT({config.height})) pixels (",
        f"    .clk(pixel_clk), .phase({{{phases}}}),\n    {_joined(*_LINES, *analog)});",
        "endmodule",
    ]
    return "\n".join([*lines, "", array])


def _joined(*names: str) -> str:
    return ",\n    ".join(f".{name}({name})" for name in names)
