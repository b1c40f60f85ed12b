"""The Verilated sensor as an engine."""

import subprocess
from contextlib import suppress
from pathlib import Path

from blisscam.engines.base import Engine, PacketQueue
from blisscam.errors import BlisscamError
from blisscam.flows import verilator
from blisscam.flows.verilog import write_verilog
from golden.config import Config
from golden.modes.coded.formats import PATIENCE, mask_bytes
from golden.registers import THETAS
from hw.sensor import Sensor

HARNESS = Path(__file__).with_name("harness.cpp")
_SLOWEST_INSTRUCTION = 80


def simulator(config: Config) -> Path:
    """The executable for this build of the sensor, compiled on first use."""
    return verilator.simulator(
        "RTL", config, HARNESS, lambda f: write_verilog(Sensor(config, gate_clock=True), "top", f)
    )


def longest_command(config: Config) -> int:
    """An upper bound on a command's cycles: a calibration, an NPU timeout and the slowest mask."""
    program = config.riscv * mask_bytes(config) // 4 * PATIENCE * _SLOWEST_INSTRUCTION
    return config.watchdog_cycles + THETAS * (config.pixels + config.cells + 100) + 1000 + program


class RtlEngine(Engine):
    """Simulates the link top cycle by cycle, in a child process.

    The process has its own session, so Ctrl-C does not kill it before the run has finished its
    files.
    """

    name = "rtl"
    counts_cycles = True

    def __init__(
        self, config: Config, executable: Path | str | None = None, log: Path | str | None = None
    ) -> None:
        self.config = config
        command = [str(executable or simulator(config)), str(longest_command(config))]
        command += [str(log)] if log else []
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
        )
        self._answers = PacketQueue()

    def send(self, command: bytes) -> None:
        assert self._process.stdin
        with suppress(BrokenPipeError):  # `receive` will find the process gone, and say why.
            self._process.stdin.write(command)
            self._process.stdin.flush()

    def receive(self) -> bytes:
        self._wait_for(1)
        return self._answers.pop()

    def _wait_for(self, answers: int) -> None:
        while len(self._answers) < answers:
            if not (data := self._process.stdout.read1()):  # type: ignore[union-attr]
                status = self._process.wait()
                what = "hung" if status == 1 else f"simulator ended with status {status}"
                raise BlisscamError(f"the RTL {what}; `make benches` may show which block is wrong")
            self._answers.feed(data)

    def close(self) -> None:
        with suppress(BrokenPipeError), self._process:
            self._process.kill()
