"""Blocks with their memories, each placed and routed alone on an ECP5 85F of speed grade 6."""

import sys
from collections.abc import Callable
from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from blisscam.files import SHIPPED_PROGRAM
from blisscam.flows import fpga
from blisscam.report.terminal import format_table
from golden.config import BLACK_ROWS, Config
from golden.systolic.assembler import fitted
from golden.systolic.program import Program
from hw.camera import Camera
from hw.lib.pipeline import registered
from hw.modes.coded.patterned_array import PatternedArray
from hw.modes.image.isp import Isp
from hw.systolic.npu import Npu

MASK_MHZ = 126

BLOCKS: dict[str, tuple[Callable[[], wiring.Component], int]] = {
    "npu": (lambda: Npu(Config()), 125),
    "camera": (lambda: Camera(fitted(Program.load(SHIPPED_PROGRAM), Config(pixel_bits=8))), 100),
    "isp": (lambda: Isp(Config(height=400 + BLACK_ROWS, isp=True)), 75),
    "masks": (lambda: PatternedArray(width=320, height=320), MASK_MHZ),
}
"""With the MHz that each must reach."""


class TwoPins(wiring.Component):
    """A register on every port, so that the paths to and from them are timed too.

    The registers are chained, since no package has enough pins. That adds a LUT for each output.
    """

    def __init__(self, block: wiring.Component) -> None:
        self.block = block
        super().__init__({"i": In(1), "o": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.block = block = self.block
        ports = [
            (member.flow, Value.cast(port)) for _, member, port in block.signature.flatten(block)
        ]
        inputs, outputs = (
            Cat(p for f, p in ports if f == flow and isinstance(p, Signal)) for flow in (In, Out)
        )
        signature = Signal(len(outputs), reset_less=True)
        m.d.sync += inputs.eq(Cat(self.i, inputs))
        m.d.sync += signature.eq(signature >> 1 ^ registered(m, outputs, "outputs"))
        m.d.comb += self.o.eq(signature)
        return m


def route(name: str) -> list[fpga.Routed]:
    """Once with each seed, the slowest first."""
    make, mhz = BLOCKS[name]
    routed = [fpga.route_alone(TwoPins(make()), mhz, [seed]) for seed in fpga.SEEDS]
    return sorted(routed, key=lambda one: one.clocks["sensor"])


def main(*names: str) -> None:
    rows = []
    for name in names or BLOCKS:
        seeds = route(name)
        used, reached = seeds[0].resources, [f"{one.clocks['sensor'][0]:.1f}" for one in seeds]
        rows.append([name, *(n for n, _ in used.values()), BLOCKS[name][1], *reached])
    header = "MHz needed", "Slowest seed", "Median", "Fastest"
    print(format_table(("On an ECP5 85F-6", *used, *header), rows))


if __name__ == "__main__":
    main(*sys.argv[1:])
