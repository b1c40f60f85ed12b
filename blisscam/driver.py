"""The sensor's commands as methods."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from blisscam.engines.base import Engine
from blisscam.errors import BlisscamError
from golden import link, packets, wire
from golden.packets import FramePacket, Reply
from golden.records import pack
from golden.registers import THETAS, Access, Register, register_table
from golden.systolic.assembler import assemble
from golden.systolic.program import Program
from golden.wire import Opcode, Status

SHIPPED_PROGRAM = Path(__file__).parent / "data" / "roi.npu"


class Driver:
    """Talks to any engine, one command at a time."""

    def __init__(self, engine: Engine) -> None:
        self.engine, self.config = engine, engine.config
        self._registers = register_table(self.config)

    def read(self, name: str) -> int:
        return self._command(Opcode.READ, bytes([self._register(name).address]))

    def write(self, **settings: int) -> None:
        """Set registers by name, as in ``write(fixed_theta=1, theta=6)``."""
        for name, value in settings.items():
            register = self._register(name)
            if register.access is not Access.SETTING:
                raise BlisscamError(f"register {name} cannot be written")
            if not 0 <= value < 1 << register.bits:
                raise BlisscamError(f"{name} must be from 0 to {2**register.bits - 1}, not {value}")
            self._command(
                Opcode.WRITE, pack(wire.WRITE_BODY, address=register.address, value=value)
            )

    def load(self, program: Program) -> None:
        self._command(Opcode.LOAD, assemble(program, self.config))

    def calibrate(self) -> list[int]:
        """Have the sensor measure its rate table, and return it."""
        self._command(Opcode.CALIBRATE)
        return [self.read(f"rate_{theta}") for theta in range(THETAS)]

    def feed_back(self, cells: NDArray[np.int8] | None) -> None:
        """Give the segmentation for the next frames, or withdraw it with None."""
        self._command(Opcode.FEEDBACK, b"" if cells is None else cells.astype(np.int8).tobytes())

    def capture(self, image: np.ndarray) -> tuple[FramePacket, bytes]:
        """Show the sensor a uint8 picture, or uint16 pixel codes. Gives a packet and its bytes."""
        shape, limit = (self.config.height, self.config.width), 1 << self.config.pixel_bits
        if image.shape != shape or image.dtype not in (np.uint8, np.uint16):
            raise BlisscamError(
                f"a frame must be uint8 or uint16 of shape {shape}, not {image.dtype} {image.shape}"
            )
        if image.dtype == np.uint8:
            packet, coded = self._exchange(Opcode.FRAME8, image.tobytes())
        elif image.max() < limit:
            packet, coded = self._exchange(Opcode.FRAME16, image.astype("<u2").tobytes())
        else:
            raise BlisscamError(f"pixel codes must be below {limit}, not {image.max()}")
        assert isinstance(packet, FramePacket), "a frame is answered by a frame or by a refusal"
        return packet, coded

    def cycles(self) -> dict[str, int]:
        """The last frame's cycle counters by name; empty if the engine has no clock."""
        counters = (r.name for r in self._registers.values() if r.access is Access.COUNTER)
        return {name: self.read(name) for name in counters} if self.engine.counts_cycles else {}

    def _register(self, name: str) -> Register:
        if name not in self._registers:
            raise BlisscamError(f"there is no register {name}; docs/registers.md lists them")
        return self._registers[name]

    def _command(self, opcode: Opcode, body: bytes = b"") -> int:
        reply, _ = self._exchange(opcode, body)
        assert isinstance(reply, Reply), "only a frame is answered by a frame"
        return reply.value

    def _exchange(self, opcode: Opcode, body: bytes) -> tuple[Reply | FramePacket, bytes]:
        self.engine.send(link.frame(bytes([opcode]) + body))
        coded = self.engine.receive()
        packet = packets.parse(coded)
        if isinstance(packet, Reply) and packet.status is not Status.OK:
            raise BlisscamError(f"the sensor refused {opcode.name}: {packet.status.name}")
        return packet, coded
