"""An FPGA board as an engine."""

import secrets
import time
from collections import deque
from contextlib import suppress
from dataclasses import fields
from typing import Any

from blisscam.engines.base import Engine
from blisscam.engines.board.pump import Pump
from blisscam.engines.board.transports import NoAccess, SerialTransport, Transport
from blisscam.errors import BlisscamError, LinkError, reporting, say
from golden import link, packets
from golden.config import EVERY_OPTION, Config
from golden.dvp.registers import CAMERA_FPS
from golden.link import wire
from golden.link.records import unpack
from golden.link.wire import Kind, Opcode, Status
from golden.registers import register_table

PATIENCE = 5
"""How many time-outs the host waits for a lost board before it ends the run."""

_ADDRESSES = {name: register.address for name, register in register_table(EVERY_OPTION).items()}


class BoardEngine(Engine):
    """Sends commands to a board, whose build it reads from the registers.

    ``receive`` raises :class:`LinkError` if the link has damaged a command or its answer. After
    that, call ``resynchronise`` before any other command. The host keeps two frames in flight, so
    feedback reaches a board one frame later than it reaches a simulation.
    """

    name = "board"
    counts_cycles = False  # With two frames in flight, the counters are those of the later one.

    def __init__(self, transport: Transport, timeout: float = 2.0) -> None:
        self._transport, self._timeout = transport, timeout
        self.camera_fps = 0
        """The rate of the board's own camera, or 0. Its packets are fetched with ``unasked``."""
        self._opcodes: deque[int] = deque()
        self._uart = transport if isinstance(transport, SerialTransport) else None
        self._paced, self._heard = bool(self._uart), False
        with (
            reporting(OSError, "cannot open the board (", "); check the cable and --port"),
            reporting(NoAccess),
        ):
            self._pump = Pump(transport)
        self._pump.camera = bool(self._uart)  # Assume so, as it may already be streaming.
        try:
            self.config = self._identify()
        except BaseException:
            self.close()
            raise
        self._pump.window = self.config.link_buffer

    @property
    def timeout(self) -> float:
        return self._timeout

    def send(self, command: bytes) -> None:
        self._opcodes.append(link.first_byte(command[1:8]))
        self._pump.send(command)

    def receive(self) -> bytes:
        coded, opcode = self._pump.receive(self._timeout), self._opcodes.popleft()
        try:
            message = link.unframe(coded)
        except link.DamagedPacket as error:
            raise LinkError(f"a packet was damaged: {error}") from None
        if message[1:2] != bytes([Kind.REPLY]):
            expected = opcode in (Opcode.FRAME8, Opcode.FRAME16)
        else:
            reply = unpack(wire.REPLY, message.ljust(wire.REPLY.itemsize, b"\xff"))
            expected = reply["opcode"] == opcode and reply["status"] != Status.DAMAGED
        if not expected:
            raise LinkError("a command was damaged")
        return coded

    def unasked(self, timeout: float) -> list[tuple[float, bytes]]:
        """The camera's packets since the last call, with their times. It waits for the first."""
        return self._pump.unasked(timeout)

    def resynchronise(self) -> None:
        """Get back in step, opening the board again if need be. It overwrites the seed register.

        A random number is written and read back. Answers come in order, so all that came before
        that number was stale.
        """
        deadline, cause = time.monotonic() + PATIENCE * self._timeout, "it sends only noise"
        while time.monotonic() < deadline:
            try:
                if self._pump.broken:
                    self._reopen()
                self._pump.abandon()
                self._pump.pace(self._paced)
                self._opcodes.clear()
                token, seed = secrets.randbits(32), _ADDRESSES["seed"]
                self._pump.send(link.write_command(seed, token))
                self._pump.send(link.frame(bytes([Opcode.READ, seed])))
                wanted = packets.Reply(Opcode.READ, Status.OK, token).to_bytes()
                while time.monotonic() < deadline:
                    if (coded := self._pump.receive(self._timeout / 4)) == wanted:
                        self._heard = True
                        return
                    with suppress(link.DamagedPacket):
                        packets.parse(coded)
            except packets.NewerFormat as error:
                raise BlisscamError(f"the bitstream is too new: {error}") from None
            except (LinkError, OSError) as error:
                cause = str(error)
                if self._uart and not (self._heard or self._pump.broken):
                    self._uart.try_next_baud()
        raise BlisscamError(
            f"the board does not answer: {cause}; check the cable, and run `make program`"
        )

    def close(self) -> None:
        self._pump.close()

    def _reopen(self) -> None:
        window, camera = self._pump.window, self._pump.camera
        self._pump.close()
        time.sleep(0.1)
        self._pump = Pump(self._transport)
        self._pump.window, self._pump.camera = window, camera

    def _knows_pacing(self) -> bool:
        """A bitstream of release 1f733f6 has no pacing, and answers its start as damaged."""
        for _ in range(2):  # A single failure might be the cable.
            self._pump.pace()
            self.send(link.frame(bytes([Opcode.READ, _ADDRESSES["version"]])))
            with suppress(LinkError):
                self.receive()
                return True
            self.resynchronise()
        say("Warning: this bitstream loses frames if the host stalls; run `make program` again.")
        self._paced = False
        return False

    def _identify(self) -> Config:
        names = [field.name for field in fields(Config) if field.name in _ADDRESSES]
        for _ in range(PATIENCE):
            self.resynchronise()
            if self._paced and not self._knows_pacing():
                continue
            with suppress(LinkError):
                self.send(link.frame(bytes([Opcode.READ, CAMERA_FPS])))
                self.camera_fps = unpack(wire.REPLY, link.unframe(self.receive()))["value"]
                self._pump.camera = bool(self.camera_fps)
                for name in names:
                    self.send(link.frame(bytes([Opcode.READ, _ADDRESSES[name]])))
                replies = {name: unpack(wire.REPLY, link.unframe(self.receive())) for name in names}
                # An option that is not built has no register, and reads as 0.
                values: dict[str, Any] = {
                    name: kind(reply["value"])
                    for name, reply in replies.items()
                    if (kind := type(getattr(Config, name))) is bool or reply["status"] == Status.OK
                }
                with reporting(ValueError, "the board's build makes no sense: "):
                    return Config(**values)
        raise BlisscamError("the link keeps damaging short commands; try another cable or port")
