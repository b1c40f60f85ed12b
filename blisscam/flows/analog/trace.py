"""Runs the RTL of a 2x2 chip, and records the control signals to its analog pixels."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from amaranth import Module
from amaranth.lib.wiring import Component
from amaranth.sim import Simulator, SimulatorContext

from golden import link, packets
from golden.config import Config
from golden.registers import register_table
from golden.timing import CLOCK_HZ, Phase
from hw.chip import Chip
from hw.pixel_ctrl.cell_array import GroupArray

CONFIG = Config(
    width=2,
    height=2,
    grid_width=2,
    grid_height=2,
    array_size=2,
    channels=32,
    weight_bytes=256,
    activation_bytes=64,
    output_bytes=16,
    chip=True,
)
EXPOSURE = 40
"""In cycles. Nothing changes during it, so the analog side stretches it to its real length."""


@dataclass(frozen=True)
class Trace:
    """The recorded signals. Each array has an entry for each cycle."""

    phase: np.ndarray
    count: np.ndarray
    converting: np.ndarray
    packets: list[packets.FramePacket]

    def spans(self, phase: Phase) -> np.ndarray:
        """For each pulse, its first cycle and the one after its last."""
        high = np.r_[0, self.phase >> phase & 1, 0]
        return np.flatnonzero(np.diff(high)).reshape(-1, 2)

    def same_lines(self, other: "Trace") -> bool:
        names = ("phase", "count", "converting")
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)


def writes(settings: dict[str, int]) -> list[bytes]:
    table = register_table(CONFIG)
    return [link.write_command(table[name].address, value) for name, value in settings.items()]


class _Rig(Component):
    def __init__(self) -> None:
        self.chip, self.cells = Chip(CONFIG), GroupArray(CONFIG)
        super().__init__({})

    def elaborate(self, platform: Any) -> Module:
        m, chip, cells = Module(), self.chip, self.cells
        m.submodules.chip, m.submodules.cells = chip, cells
        cells.join(m, chip)
        m.d.comb += chip.tx.ready.eq(1)
        return m

    async def send(self, sim: SimulatorContext, command: bytes) -> None:
        """Sends a command over SPI, and leaves time for the reply."""
        sim.set(self.chip.cs_n, 0)
        for bit in np.unpackbits(np.frombuffer(command + bytes(24), np.uint8)).tolist():
            sim.set(self.chip.mosi, bit)
            for level in (1, 0):
                await sim.tick()
                sim.set(self.chip.sclk, level)
        sim.set(self.chip.cs_n, 1)


def record(
    power_up: np.ndarray, settings: dict[str, int], comparators: np.ndarray | None = None
) -> Trace:
    """Triggers one frame for each row of ``power_up``, which has a word for each pixel.

    ``comparators`` gives the comparator outputs for each cycle of an earlier trace. No control
    signal depends on them. So a trace, a SPICE run and an identical second trace amount to a
    co-simulation.
    """
    rows: list[list[int]] = []
    sent: list[bytes] = []
    rig = _Rig()
    chip, cells, splitter = rig.chip, rig.cells, link.Splitter()

    async def host(sim: SimulatorContext) -> None:
        for command in writes({"exposure": EXPOSURE} | settings):
            await rig.send(sim, command)
        for frame, words in enumerate(power_up.tolist()):
            sim.set(cells.power_up, words)
            start = len(rows)
            while len(sent) == frame:
                if len(rows) - start < 3:
                    sim.set(chip.trigger, len(rows) - start < 2)
                if comparators is not None:
                    sim.set(cells.comparators, int(comparators[len(rows)]))
                lines = chip.phase.as_value(), chip.count, cells.converting
                *row, valid, byte = (
                    await sim.tick().sample(*lines, chip.tx.valid, chip.tx.payload)
                )[2:]
                rows.append(row)
                sent.extend(splitter.feed(bytes([byte] * valid)))

    simulator = Simulator(rig)
    simulator.add_clock(1 / CLOCK_HZ)
    simulator.add_testbench(host)
    simulator.run()
    parsed = [packets.parse(b"\0" + packet + b"\0") for packet in sent]
    phase, count, converting = np.array(rows).T
    return Trace(
        phase, count, converting, [p for p in parsed if isinstance(p, packets.FramePacket)]
    )
