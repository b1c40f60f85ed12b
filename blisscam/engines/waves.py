"""The RTL engine, with a waveform of one frame."""

import signal
from contextlib import suppress
from pathlib import Path

from blisscam.engines.rtl import HARNESS, RtlEngine
from blisscam.errors import say
from blisscam.flows import verilator
from blisscam.flows.export import plain_names
from blisscam.flows.readable import readable
from blisscam.flows.verilog import write_verilog
from golden import link
from golden.config import Config
from golden.link.wire import Opcode
from hw.sensor import Sensor


def _simulator(config: Config) -> Path:
    def source(folder: Path) -> Path:
        path = write_verilog(Sensor(config, gate_clock=True), "top", folder, sources=True)
        path.write_text(readable(plain_names(path.read_text("utf-8"))), "utf-8")
        return path

    main = HARNESS.with_name("waves.cpp")
    return verilator.simulator("RTL with waveforms", config, main, source, [HARNESS], trace=True)


class TracedEngine(RtlEngine):
    """Writes every signal to a VCD file, from one ``frame``'s first byte to its packet's last."""

    def __init__(self, config: Config, frame: int, path: Path) -> None:
        super().__init__(config, _simulator(config), log=path)
        self._frame, self._path = frame, path
        self._frames = self._unanswered = 0

    def send(self, command: bytes) -> None:
        is_frame = link.first_byte(command.lstrip(b"\0")) in (Opcode.FRAME8, Opcode.FRAME16)
        if traced := is_frame and self._frames == self._frame:
            self._switch_recording()
        self._frames += is_frame
        super().send(command)
        self._unanswered += 1
        if traced:
            self._switch_recording()

    def receive(self) -> bytes:
        self._unanswered -= 1
        return super().receive()

    def close(self) -> None:
        with suppress(BrokenPipeError):
            self._process.communicate()  # It completes the file as it ends.
        if self._frames > self._frame:
            say(f"The waveform of frame {self._frame}: {self._path}")
        else:
            say(f"Warning: the run ended before frame {self._frame}, so there is no waveform.")

    def _switch_recording(self) -> None:
        """Starts or stops the recording between two commands, while the simulator's clock is
        stopped."""
        self._wait_for(self._unanswered)
        self._process.send_signal(signal.SIGUSR1)
