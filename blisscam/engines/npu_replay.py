"""Finds the first layer in which the NPU's RTL differs from the model.

A packet shows only the final ROI, so the inference is repeated on the NPU alone.
"""

import subprocess
from pathlib import Path
from typing import Any

import numpy as np
from amaranth.lib import wiring

from blisscam.flows import verilator
from blisscam.flows.verilog import write_verilog
from golden.config import Config
from golden.systolic.assembler import assemble
from golden.systolic.npu import Activations, run_layer
from golden.systolic.program import Program
from hw.systolic.npu import Npu


class ProbedNpu(wiring.Component):
    """The NPU, with the results of every layer brought out as ``outputs``."""

    def __init__(self, config: Config) -> None:
        self.config, self.npu = config, Npu(config)
        members, outputs = self.npu.signature.members, self.npu.engine.outputs
        super().__init__({**members, "outputs": wiring.Out(outputs.signature)})
        for name in members:
            setattr(self, name, getattr(self.npu, name))
        self.outputs = outputs

    def elaborate(self, platform: Any) -> Npu:
        return self.npu


def first_wrong_output(
    config: Config, program: Program, events: Activations, feedback: Activations
) -> str | None:
    """Repeats an inference on the NPU alone, and compares the results of each layer."""
    results, lanes = _simulated(config, program, events, feedback), config.array_size
    maps = np.stack([events, feedback])
    for number, layer in enumerate(program.layers, 1):
        where, maps = f"layer {number} of {len(program.layers)}", run_layer(layer, maps)
        # The NPU gives them by tile of channels, row, column and lane.
        size = -(-len(maps) // lanes) * lanes * maps[0].size
        if len(results) < size:
            return f"{where} does not finish"
        tiles, results = results[:size].reshape(-1, *maps.shape[1:], lanes), results[size:]
        got = np.concatenate(np.moveaxis(tiles, 3, 1))[: len(maps)]
        if len(wrong := np.argwhere(got != maps)):
            channel, y, x = first = tuple(wrong[0])
            place = f"in channel {channel} at ({x}, {y})"
            return f"{where} gives {got[first]}, not {maps[first]}, {place}"
    return None


def _simulated(
    config: Config, program: Program, events: Activations, feedback: Activations
) -> Activations:
    npu, main = ProbedNpu(config), Path(__file__).with_suffix(".cpp")
    simulator = verilator.simulator("NPU", config, main, lambda f: write_verilog(npu, "top", f))
    lines = "".join(
        f"{port[0]} {getattr(npu, port).payload.shape().const({index: n, 'value': v}).as_bits()}\n"
        for port, index, values in (
            ("image", "offset", assemble(program, config)),
            ("feedback", "cell", feedback.tobytes()),
            ("events", "cell", events.tobytes()),
        )
        for n, v in enumerate(values)
    )
    words = subprocess.run([simulator], input=lines, capture_output=True, text=True).stdout.split()
    return np.array(words, f"<u{len(npu.outputs.payload)}").view(np.int8)
