"""The host's driver, which has a method for each of the sensor's commands."""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blisscam.engines.base import Engine
from blisscam.errors import BlisscamError, LinkError
from blisscam.files import SHIPPED_PROGRAM as SHIPPED_PROGRAM
from golden import link, packets
from golden.link import wire
from golden.link.records import pack
from golden.link.wire import Opcode, Status
from golden.registers import THETAS, Access, Register, register_table
from golden.systolic.assembler import assemble
from golden.systolic.program import Program

Capture = tuple[Any, bytes]
"""A frame's parsed packet and its bytes. It is a ``FramePacket`` unless ``mode`` is set."""


class Driver:
    """Sends commands to any engine.

    ``submit`` and ``feed_back`` do not wait for the sensor's answer, so frames can be pipelined.
    """

    depth = 1
    """How many frames to submit before collecting the first."""

    def __init__(self, engine: Engine) -> None:
        self.engine, self.config = engine, engine.config
        self._registers = register_table(self.config)
        self._unanswered: deque[tuple[Opcode, Status]] = deque()
        self._captures: deque[Capture] = deque()

    def read(self, name: str) -> int:
        return self.command(Opcode.READ, bytes([self._register(name).address]))

    def write(self, **settings: int) -> None:
        """Set registers by name, as in ``write(fixed_theta=1, theta=6)``."""
        for name, value in settings.items():
            register = self._register(name)
            if register.access is not Access.SETTING:
                raise BlisscamError(f"register {name} cannot be written")
            if not 0 <= value < 1 << register.bits:
                raise BlisscamError(f"{name} must be from 0 to {2**register.bits - 1}, not {value}")
            self._send(Opcode.WRITE, pack(wire.WRITE_BODY, address=register.address, value=value))
        self._finish()

    def load(self, program: Program) -> None:
        self.command(Opcode.LOAD, assemble(program, self.config))

    def calibrate(self) -> list[int]:
        """Have the sensor measure its rate table, and return it."""
        self.command(Opcode.CALIBRATE)
        return [self.read(f"rate_{theta}") for theta in range(THETAS)]

    def feed_back(self, cells: NDArray[np.int8] | None) -> None:
        """Send the feedback map for the next frames, or withdraw it with None."""
        shape = self.config.grid_height, self.config.grid_width
        if cells is not None and cells.shape != shape:
            raise BlisscamError(f"feedback must have shape {shape}, not {cells.shape}")
        self._send(Opcode.FEEDBACK, b"" if cells is None else cells.astype(np.int8).tobytes())

    def forget(self) -> None:
        """Clear the sensor's feedback and its previous frame.

        No command clears the previous frame, but a refused frame does, so this sends an empty one.
        """
        self._send(Opcode.FEEDBACK)
        self._send(Opcode.FRAME8, expect=Status.BAD_LENGTH)
        self._finish()

    def capture(self, image: np.ndarray) -> Capture:
        """Show the sensor a uint8 picture, or uint16 pixel codes, and wait for its packet."""
        self.submit(image)
        if (capture := self.collect()) is None:
            raise LinkError("the frame was lost on the link; send it again")
        return capture

    def submit(self, image: np.ndarray) -> None:
        shape, limit = (self.config.height, self.config.width), 1 << self.config.pixel_bits
        if image.shape != shape or image.dtype not in (np.uint8, np.uint16):
            raise BlisscamError(
                f"a frame must be uint8 or uint16 of shape {shape}, not {image.dtype} {image.shape}"
            )
        if image.dtype == np.uint16 and image.max() >= limit:
            raise BlisscamError(f"pixel codes must be below {limit}, not {image.max()}")
        if image.dtype == np.uint8 or limit == 256:
            self._send(Opcode.FRAME8, image.astype(np.uint8, copy=False).tobytes())
        else:
            self._send(Opcode.FRAME16, image.astype("<u2").tobytes())

    def collect(self) -> Capture | None:
        """The packet of the oldest submitted frame, or None if a board's link lost it."""
        while not self._captures:
            self._receive()
        return self._captures.popleft()

    def cycles(self) -> dict[str, int]:
        """The last frame's cycle counters by name; empty if the engine has no clock."""
        counters = (r.name for r in self._registers.values() if r.access is Access.COUNTER)
        return {name: self.read(name) for name in counters} if self.engine.counts_cycles else {}

    def _register(self, name: str) -> Register:
        if name not in self._registers:
            raise BlisscamError(f"there is no register {name}; docs/registers.md lists them")
        return self._registers[name]

    def command(self, opcode: Opcode, body: bytes = b"") -> int:
        """Send a command that is answered by a ``Reply``, and return the reply's value."""
        self._send(opcode, body)
        return self._finish()

    def request(self, opcode: Opcode, body: bytes = b"") -> Capture:
        """Send a mode's command that is answered by a data packet, and return that packet."""
        waiting = len(self._captures)
        self.command(opcode, body)
        if len(self._captures) == waiting:
            raise BlisscamError(f"{opcode.name} has only a plain reply; send it with `command`")
        return self._captures.pop()

    def _send(self, opcode: Opcode, body: bytes = b"", expect: Status = Status.OK) -> None:
        self.engine.send(link.frame(bytes([opcode]) + body))
        self._unanswered.append((opcode, expect))

    def _finish(self) -> int:
        """Wait for every answer, and return the value in the last."""
        value = 0
        while self._unanswered:
            value = self._receive()
        return value

    def _receive(self) -> int:
        (opcode, expected), coded = self._unanswered.popleft(), self.engine.receive()
        packet = packets.parse(coded)
        if not isinstance(packet, packets.Reply):
            self._captures.append((packet, coded))
            return 0
        if packet.status is not expected:
            raise BlisscamError(f"the sensor refused {opcode.name}: {packet.status.name}")
        return packet.value

    def _drop_unanswered(self) -> None:
        self._unanswered.clear()
        self._captures.clear()
