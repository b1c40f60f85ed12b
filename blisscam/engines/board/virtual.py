"""A UART board, simulated down to its pins, behind a pseudo-terminal."""

import os
import signal
import subprocess
from contextlib import AbstractContextManager
from pathlib import Path

from blisscam.engines.rtl import longest_command
from blisscam.errors import BlisscamError
from blisscam.flows import verilator
from blisscam.flows.verilog import write_verilog
from golden.config import Config
from hw.boards.board import Board
from hw.boards.serial_sensor import SerialSensor

HARNESS = Path(__file__).with_name("uart_harness.cpp")


class VirtualBoard(AbstractContextManager["VirtualBoard"]):
    """The host's UART runs ``baud_error`` (a fraction) fast. Each byte, either way, is dropped or
    has a bit flipped with the chance ``fault_rate``. What the host leaves unread is lost beyond
    4,607 bytes. The simulation is too slow for a real stall to show that, so once every 16 KiB the
    host is cut off for ``stall`` seconds of the board's own time.

    Only the PLL is left out of the design.
    """

    def __init__(
        self,
        board: Board,
        config: Config,
        *,
        baud_error: float = 0,
        fault_rate: float = 0,
        stall: float = 0,
        seed: int = 0,
    ) -> None:
        if not board.baud or not hasattr(os, "openpty"):
            raise BlisscamError("only the UART boards can be virtual, and only on Linux and macOS")
        import tty  # Not on Windows.

        program = verilator.simulator(
            f"virtual board at {board.divisor} clocks a bit",
            config,
            HARNESS,
            lambda folder: write_verilog(
                SerialSensor(config, divisor=board.divisor, gate_clock=True), "top", folder
            ),
        )
        master, self._terminal = os.openpty()
        tty.setraw(self._terminal)
        self.port = os.ttyname(self._terminal)
        arguments = board.clock_hz, board.baud, baud_error, fault_rate, seed
        command = (program, *arguments, longest_command(config), stall, self._terminal)
        self._process = subprocess.Popen(
            list(map(str, command)),
            stdin=master,
            stdout=master,
            start_new_session=True,
            pass_fds=[self._terminal],
        )
        os.close(master)

    def press_reset(self) -> None:
        self._process.send_signal(signal.SIGUSR1)

    def wait(self) -> None:
        self._process.wait()

    def unplug(self) -> None:
        if self._process.poll() is None:
            self._process.kill()
            self._process.wait()
            os.close(self._terminal)

    def __exit__(self, *_: object) -> None:
        self.unplug()
