"""Lays a design out, runs frames through its netlist, and gives the model its figures."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from blisscam.errors import BlisscamError, say
from blisscam.flows.asic.kit import Kit
from blisscam.flows.asic.layout import lay_out
from blisscam.flows.asic.measured import read_owners
from blisscam.flows.energy.figures import ARRAY, CLOCK_TREE, REST_OF_NPU, PixelFigures, TopFigures
from blisscam.flows.energy.netlist import Netlist
from blisscam.flows.energy.power import power
from blisscam.flows.energy.rigs import CameraRig, ChipRig, as_codes, play_pixels
from blisscam.flows.energy.simulator import Simulator
from blisscam.flows.export import export, export_block
from golden.config import Config
from golden.timing import GROUP

_BLOCKS = {
    "core.npu.engine.array": ARRAY,
    "core.npu": REST_OF_NPU,
    "core.pool": "Event pool",
    "front_end.readout": "Decoders and output buffer",
    "front_end": "Front end",
    "core.encoder": "RLE encoder and FIFO",
    "core.output": "RLE encoder and FIFO",
    "core.packetiser": "Packet framing",
    "core.transmitter": "Packet framing",
    "": "Control and registers",
}
"""An instance belongs to the first entry whose key begins its path."""
_ONE_BANK: dict[str, Any] = {"width": 160, "height": 100, "array_size": 2}
_ONE_BANK |= {"weight_bytes": 512, "activation_bytes": 256}


@dataclass(frozen=True)
class Layouts:
    """Lays out each design in its own folder of ``out``. Unchanged stages are reused."""

    kit: Kit
    out: Path

    def __post_init__(self) -> None:
        if not (self.kit.nm > 0 and self.kit.volts > 0):
            raise BlisscamError(f"the kit file of {self.kit.name} lacks `nm` or `volts`; add both")

    def _simulator(self, verilog: Path, slower: int = 1) -> Simulator:
        """Lays out ``verilog`` in the parent of its folder, and returns the netlist's simulator."""
        layout = verilog.parent.parent
        for fault in lay_out(verilog, self.kit, layout, self.kit.mhz / slower).faults:
            say(f"Warning: in {layout}, {fault.partition(', so')[0]}.")
        say("simulation")
        return Simulator(Netlist((layout / "netlist.v").read_text(encoding="utf-8"), self.kit))

    def chip(
        self, config: Config, commands: Sequence[bytes], npu_cycles: float, *, gate_clock: bool
    ) -> TopFigures:
        """The chip top's figures. An inference counts as ``npu_cycles`` cycles, as in the model."""
        say("The chip top")
        files = export(config, self.out / "chip/verilog", top="chip", gate_clock=gate_clock)
        rig = ChipRig(simulator := self._simulator(files.with_suffix(".v")), config)
        rig.play(commands)
        cycles = {"prediction": rig.inferences * npu_cycles}
        return top_figures(self.out / "chip", self.kit, config, simulator, cycles)

    def camera(self, config: Config, images: Sequence[np.ndarray]) -> TopFigures:
        """The camera top's figures, at a size whose frame fills one bank of RAM.

        Its NPU is small, because S+NPU is costed with the chip's NPU.
        """
        say("The camera top")
        small = Config(pixel_bits=config.pixel_bits, **_ONE_BANK)
        files = export(small, self.out / "camera/verilog", top="camera", gate_clock=True)
        # It is pipelined for an FPGA, and video does not need the chip's clock.
        rig = CameraRig(simulator := self._simulator(files.with_suffix(".v"), slower=2), small)
        for image in images:
            rig.show(as_codes(cv2.resize(image, (small.width, small.height)), small))
        return top_figures(self.out / "camera", self.kit, small, simulator, {})

    def pixels(self, config: Config, image: np.ndarray) -> PixelFigures:
        """One pixel's figures, from a group that converts 64 levels taken from ``image``."""
        say("The pixel group")
        layout = self.out / "pixel_group"
        simulator = self._simulator(export_block(config, "pixel_group", layout / "verilog"))
        levels = image.ravel()[np.linspace(0, image.size - 1, 8 * GROUP, dtype=int)]
        play_pixels(simulator, config, as_codes(levels, config))
        return _pixel_figures(layout, self.kit, simulator, levels.size)


def top_figures(
    layout: Path, kit: Kit, config: Config, simulator: Simulator, cycles: dict[str, float]
) -> TopFigures:
    """A top's energy for each kind of cycle. ``cycles`` overrides the simulated cycle counts."""
    say("power")
    netlist, activity = simulator.netlist, simulator.counted()
    cycles = {kind: counted.cycles for kind, counted in activity.items()} | cycles
    found = power(layout, netlist, activity, kit.mhz)
    blocks = {}
    for cell, owner in read_owners(layout / "stages/global_route.tsv").items():
        path = ".".join(owner) if config.chip else ".".join(("core", *owner))
        blocks[cell] = next(name for start, name in _BLOCKS.items() if path.startswith(start))
    blocks |= dict.fromkeys(netlist.clock_tree(), CLOCK_TREE)
    pj: dict[str, dict[str, float]] = {kind: defaultdict(float) for kind in activity}
    for kind, cells in found.dynamic_pj.items():
        for cell, block in blocks.items():
            pj[kind][block] += cells[cell] / cycles[kind]
    macros = list(netlist.macros.values())
    sizes = np.reshape([(1, m.bits, m.words * m.bits / 1e3) for m in macros], (-1, 3))
    counters = [macro.counter for macro in macros]
    return TopFigures(
        origin=f"activity in {kit.name}",
        nm=kit.nm,
        mhz=kit.mhz,
        width=config.width,
        array_size=config.array_size,
        pj={kind: dict(sorted(row.items())) for kind, row in pj.items()},
        accesses={
            k: (a.toggles[counters] @ sizes / cycles[k]).tolist() for k, a in activity.items()
        },
        leakage_uw=sum(found.leakage_uw.values()),
        ram_bits=sum(macro.words * macro.bits for macro in macros),
    )


def _pixel_figures(layout: Path, kit: Kit, simulator: Simulator, pixels: int) -> PixelFigures:
    netlist, activity = simulator.netlist, simulator.counted()
    found, pj_per_pf = power(layout, netlist, activity, kit.mhz), kit.volts**2 / 2
    loads = np.zeros(len(netlist))
    for bit, pf in found.input_pf.items():
        port, _, index = bit.removesuffix("]").partition("[")
        loads[netlist.ports[port][int(index or 0)]] = pf
    converting, skipped, still = (
        (sum(found.dynamic_pj[kind].values()) + pj_per_pf * activity[kind].toggles @ loads) / pixels
        for kind in ("converting", "skipped", "still")
    )
    count, clock = (
        pj_per_pf * activity["skipped"].toggles[netlist.ports[port]].sum() * GROUP / pixels
        for port in ("count", "clk")
    )
    return PixelFigures(
        origin=f"activity in {kit.name}",
        nm=kit.nm,
        skipped_pj=still,
        converting_pj=converting - skipped,
        count_pj=skipped - still,
        count_pj_per_pf=count,
        clock_pj_per_pf=clock,
        leakage_nw=1e3 * sum(found.leakage_uw.values()) / GROUP,
    )
