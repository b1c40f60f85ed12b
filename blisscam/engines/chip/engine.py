"""Runs the chip's simulator, and supplies the light on its pixels and the host's SPI commands."""

import struct
import subprocess
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from blisscam.engines.base import Engine, PacketQueue
from blisscam.engines.rtl import longest_command
from blisscam.engines.timeline import Span, Timeline
from blisscam.errors import BlisscamError
from blisscam.flows import verilator
from blisscam.flows.verilog import write_verilog
from golden import link, packets
from golden.config import Config
from golden.link.wire import Opcode
from golden.pixel_ctrl.power_up import PowerUp, hashed
from golden.registers import THETAS, register_table
from golden.roi import Roi
from golden.timing import Phase
from hw.chip import Chip

HARNESS, ARRAY_MODEL = (Path(__file__).with_name(name) for name in ("harness.cpp", "pixel_array.h"))
EXPOSURE = 1000
"""In cycles. The light is given as codes, so a longer exposure would only slow the simulation."""


def simulator(config: Config) -> Path:
    def source(folder: Path) -> Path:
        return write_verilog(Chip(config, gate_clock=True), "top", folder)

    return verilator.simulator("chip", config, HARNESS, source, beside=[ARRAY_MODEL])


class ChipEngine(Engine):
    """Simulates the chip top on a C++ model of the pixel array.

    A frame command becomes the light on the array and a pulse on ``trigger``. All other commands go
    over SPI. ``power_up`` gives the pixels' power-up bits. ``offsets`` gives each comparator's
    offset in codes, as ``[row, column]``. The run stops if the chip's phases overlap or come in the
    wrong order.
    """

    name = "chip"
    counts_cycles = True

    def __init__(
        self, config: Config, power_up: PowerUp = hashed, offsets: np.ndarray | int = 0
    ) -> None:
        self.config = config = replace(config, chip=True)
        self._power_up, self._registers = power_up, register_table(config)
        self._scene = np.zeros((3, config.height, config.width), "<i2")
        self._scene[2] = offsets
        self._answers = PacketQueue()
        self.last_frame: dict[str, Span] = {}
        """When each of its stages ran, in cycles from its trigger."""
        pipe, size = subprocess.PIPE, map(str, (config.width, config.height, config.pixel_bits))
        self._process = subprocess.Popen(
            [simulator(config), *size], stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True
        )
        self.preamble = [self._write("exposure", EXPOSURE)]

    def send(self, command: bytes) -> None:
        config, message = self.config, b"\0"
        with suppress(link.DamagedPacket):
            message = link.unframe(command)
        if (message[0], len(message) - 1) == (Opcode.FRAME8, config.pixels):
            self._scene[0].flat = np.frombuffer(message, np.uint8, offset=1)
            self._scene[0] <<= config.pixel_bits - 8
        elif (message[0], len(message) - 1) == (Opcode.FRAME16, 2 * config.pixels):
            self._scene[0].flat = np.frombuffer(message, "<u2", offset=1) % (1 << config.pixel_bits)
        else:
            if message[0] == Opcode.CALIBRATE:
                self._show_scene()
            self._answers.feed(self._ask("S", command))
            return
        self._show_scene()
        self._ask("L")  # That empties the log.
        exposure = self._read("exposure")
        self._answers.feed(self._ask("F", bytes([1]), exposure))
        self.last_frame = self._timeline().frames()[0]
        # A mode may work on after its packet, and a write is answered only when the frame is over.
        self._write("exposure", exposure)

    def receive(self) -> bytes:
        return self._answers.pop()

    @property
    def conversions(self) -> int:
        """How many times a pixel's ADC has run, as the array has counted them."""
        return int.from_bytes(self._ask("C"), "little")

    def timeline(self) -> Timeline | None:
        """The timing of three frames of the last picture, at two thirds of the highest rate."""
        if not self.last_frame:
            return None
        period = 3 * self.last_frame["Link"][1] // 2
        return self.free_run(3, period, period * 95 // 100)

    def free_run(self, frames: int, period: int, exposure: int) -> Timeline:
        """Lets the chip run freely on the last picture. The engine cannot be used after this."""
        self._ask("L")
        for name, value in (("period", period), ("exposure", exposure), ("free_run", 1)):
            self._write(name, value)
        self._ask("F", bytes([frames]), 2 * frames * period)
        return self._timeline()

    def close(self) -> None:
        with suppress(BrokenPipeError), self._process:
            self._process.kill()

    def _timeline(self) -> Timeline:
        return Timeline.from_log(np.frombuffer(self._ask("L"), "<i8").reshape(-1, 2))

    def _show_scene(self) -> None:
        seed, frame = self._read("seed"), self._read("frame")
        self._scene[1] = self._power_up(seed, frame, Roi.whole(self.config)).T
        self._ask("A", self._scene.tobytes())

    def _read(self, name: str) -> int:
        command = link.frame(bytes([Opcode.READ, self._registers[name].address]))
        reply = packets.parse(self._ask("S", command))
        assert isinstance(reply, packets.Reply), "only replies come over SPI"
        return reply.value

    def _write(self, name: str, value: int) -> bytes:
        self._ask("S", command := link.write_command(self._registers[name].address, value))
        return command

    def _ask(self, request: str, body: bytes = b"", cycles: int = 0) -> bytes:
        """Sends a request to the simulator. ``cycles`` is added to the usual timeout."""
        process = self._process
        assert process.stdin and process.stdout and process.stderr
        patience = cycles + longest_command(self.config) + (THETAS * len(Phase) << 18)
        with suppress(BrokenPipeError):
            process.stdin.write(struct.pack("<cIQ", request.encode(), len(body), patience) + body)
            process.stdin.flush()
        if not (size := process.stdout.read(4)):
            why = process.stderr.read().decode() or f"its simulator ended with {process.wait()}"
            raise BlisscamError(
                f"the chip failed: {why}; `make benches` may show which block is wrong"
            )
        return process.stdout.read(int.from_bytes(size, "little"))
