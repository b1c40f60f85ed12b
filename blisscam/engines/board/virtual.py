"""A UART board, simulated down to its pins, behind a pseudo-terminal."""

import os
import signal
import subprocess
import zlib
from contextlib import AbstractContextManager
from pathlib import Path

from blisscam.engines.board.virtual_camera import VirtualCamera
from blisscam.engines.rtl import longest_command
from blisscam.errors import BlisscamError
from blisscam.flows import verilator
from blisscam.flows.verilog import write_verilog
from golden.config import Config
from hw.boards.board import Board
from hw.boards.serial_sensor import serial_sensor

HARNESS = Path(__file__).with_name("uart_harness.cpp")


class VirtualBoard(AbstractContextManager["VirtualBoard"]):
    """Runs the Verilated board, with optional faults on its link.

    The host's UART is too fast by the fraction ``baud_error``. Each byte, in either direction, is
    dropped or has a bit flipped with the probability ``fault_rate``. If the host leaves more than
    4,607 bytes unread, the rest are lost. The simulation is too slow for a real stall to cause
    that, so once every 16 KiB the host is cut off for ``stall`` seconds of simulated time.

    Only the PLL is left out of the design. A board that is built for a camera needs a ``camera``.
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
        camera: VirtualCamera | None = None,
    ) -> None:
        if not board.baud or not hasattr(os, "openpty"):
            raise BlisscamError("only the UART boards can be virtual, and only on Linux and macOS")
        import tty  # Not on Windows.

        program = _simulator(board, config)
        master, self._terminal = os.openpty()
        tty.setraw(self._terminal)
        self.port = os.ttyname(self._terminal)
        lifeline, self._lifeline = os.pipe()
        pipes, arguments = [lifeline], [board.clock_hz, board.baud, baud_error, fault_rate, seed]
        command: list[object] = [program, *arguments, longest_command(config), stall]
        command += [self._terminal, lifeline]
        if board.camera:
            assert camera, "a board with a camera needs pictures"
            pictures, camera_arguments = camera.start(board.camera)
            pipes, command = [*pipes, pictures], command + camera_arguments
        self._process = subprocess.Popen(
            list(map(str, command)),
            stdin=master,
            stdout=master,
            start_new_session=True,
            pass_fds=[self._terminal, *pipes],
        )
        for descriptor in (master, *pipes):
            os.close(descriptor)

    def toggle_camera(self) -> None:
        """Unplug it in the middle of a frame, or plug it in again."""
        self._process.send_signal(signal.SIGUSR2)

    def press_reset(self) -> None:
        self._process.send_signal(signal.SIGUSR1)

    def wait(self) -> None:
        self._process.wait()

    def unplug(self) -> None:
        if self._process.poll() is None:
            self._process.kill()
            self._process.wait()
            os.close(self._terminal)
            os.close(self._lifeline)

    def __exit__(self, *_: object) -> None:
        self.unplug()


def _simulator(board: Board, config: Config) -> Path:
    name = f"virtual board at {board.divisor} clocks a bit"
    files = [HARNESS]
    if board.camera:
        build = zlib.crc32(repr((board.camera, board.clock_hz, board.boot)).encode())
        name += f" with the {board.camera.name} (build {build:08x})"
        files = [*map(HARNESS.with_name, ("camera_harness.cpp", "dvp_camera.h")), HARNESS]

    def source(folder: Path) -> Path:
        return write_verilog(serial_sensor(board, config, gate_clock=True), "top", folder)

    return verilator.simulator(name, config, files[0], source, files[1:])
