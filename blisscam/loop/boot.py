"""The commands that a standalone board, which has no host, runs after reset."""

from collections.abc import Callable

from blisscam.driver import Driver
from blisscam.engines.base import GoldenEngine
from golden import link
from golden.config import Config
from golden.dvp.registers import own_registers


class _Recorder(GoldenEngine):
    commands = b""

    def send(self, command: bytes) -> None:
        self.commands += command
        super().send(command)


def boot_commands(config: Config, prepare: Callable[[Driver], None]) -> bytes:
    """What ``prepare`` sends to a newly reset sensor, and then a command to start streaming."""
    prepare(Driver(recorder := _Recorder(config)))
    return recorder.commands + link.write_command(own_registers()["streaming"].address, 1)
