"""Keeps an open transport busy in both directions, within the buffers at both ends."""

import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from blisscam.engines.base import PacketQueue
from blisscam.engines.board.transports import Transport
from blisscam.errors import LinkError
from golden import link
from golden.link.packet import Reply
from golden.link.wire import PACE, PACE_BLOCK, Opcode, Pace, Status

MOST_UNANSWERED = 8
"""The sensor's output buffer holds this many replies, so a short command never stalls it."""

MOST_UNASKED = 256
MOST_OVERTAKING = 3
"""A reply may queue behind two camera packets. Further ones do not extend its time-out."""

_REPLY_BYTES = len(Reply(0, Status.OK).to_bytes())
_SLOW = (Opcode.FRAME8, Opcode.FRAME16, Opcode.CALIBRATE)


class Pump:
    """Runs one thread for each direction, and does the flow control, since no UART here has CTS.

    Towards the board: while a slow command, such as a frame, is unanswered, at most ``window`` more
    bytes are sent. That is the size of the board's `link_buffer`. If the board has no such buffer,
    the link is idle while the board works.

    From the board: while pacing, the pump grants one more block for each block that it has read. A
    grant can be sent only between commands, so a command is begun only if all of it may be sent.

    A board with a ``camera`` sends packets unasked, and these are kept apart from its replies. It
    has no buffer for commands, so each command waits until the previous one has been answered.
    """

    def __init__(self, transport: Transport) -> None:
        self.window, self.camera = 0, False
        self._unasked: deque[tuple[float, bytes]] = deque(maxlen=MOST_UNASKED)
        self._overtaken = 0
        """How many packets have come unasked since a command was last sent or answered."""
        self._began_at, self._in_packet = 0.0, False
        self._transport, self._changed = transport, threading.Condition()
        self._unsent, self._incoming = bytearray(), PacketQueue()
        self._packets: deque[bytes] = deque()
        self._unanswered: deque[tuple[int, bool]] = deque()
        """Where each command ends in the stream, and whether it is slow."""
        self._sent, self._moved_at = 0, time.monotonic()
        self._begun = 0
        """Where the last command that has been begun ends."""
        self._pacing, self._grants, self._ungranted = False, bytearray(), 0
        self._stopped: str | None = None
        transport.open()
        jobs = (self._write, self._read)
        self._threads = [
            threading.Thread(target=self._repeat, args=[job], daemon=True) for job in jobs
        ]
        for thread in self._threads:
            thread.start()

    @property
    def broken(self) -> bool:
        return self._stopped is not None

    def send(self, command: bytes) -> None:
        with self._changed:
            # One more zero, so that losing the closing one does not leave both sides waiting.
            self._unsent += command + b"\0"
            slow = self.camera or link.first_byte(command[1:8]) in _SLOW
            self._unanswered.append((self._sent + len(self._unsent), slow))
            self._moved_at, self._overtaken = time.monotonic(), 0
            self._changed.notify_all()

    def pace(self, on: bool = True) -> None:
        """Restart or stop pacing. A board that has no pacing answers the start as damaged."""
        with self._changed:
            self._pacing, self._ungranted = on, 0
            self._grants[:] = [0, 0, PACE, Pace.START] * on
            self._changed.notify_all()

    def receive(self, timeout: float) -> bytes:
        """The next packet. ``timeout`` counts from the last byte that moved either way."""
        with self._changed:
            while not self._packets:
                left = self._moved_at + timeout - time.monotonic()
                if self._stopped or left <= 0:
                    raise LinkError(self._stopped or f"the board was silent for {timeout:g} s")
                self._changed.wait(left)
            return self._packets.popleft()

    def unasked(self, timeout: float) -> list[tuple[float, bytes]]:
        """The camera's packets so far, each with the time at which it began to arrive.

        If there is none yet, it waits until the link has been silent for ``timeout``.
        """
        with self._changed:
            while not (self._unasked or self._stopped) and timeout and self._changed.wait(timeout):
                pass
            taken = list(self._unasked)
            self._unasked.clear()
            return taken

    def abandon(self) -> None:
        """Forget all that is unsent, unanswered or unread."""
        with self._changed:
            self._unsent.clear()
            self._unanswered.clear()
            self._packets.clear()
            self._incoming, self._begun = PacketQueue(), self._sent

    def close(self) -> None:
        with self._changed:
            working, self._stopped = not self._stopped, "the link is closed"
            self._changed.notify_all()
        for thread in self._threads:
            thread.join(3)
        if working and self._pacing and not self._threads[0].is_alive():
            with suppress(OSError):  # The next user of the port might send no grants.
                self._transport.write(bytes([0, PACE, Pace.STOP]))
        self._transport.close()

    def _repeat(self, job: Callable[[], None]) -> None:
        try:
            while not self._stopped:
                job()
        except OSError as error:
            with self._changed:
                self._stopped = f"the link broke ({error})"
                self._changed.notify_all()

    def _allowed(self) -> int:
        """The stream position up to which bytes may be sent now."""
        limits = [
            end + self.window if slow and index < MOST_UNANSWERED else end
            for index, (end, slow) in enumerate(self._unanswered)
            if slow or index >= MOST_UNANSWERED
        ]
        limit = min([self._sent + len(self._unsent), *limits])
        if not self._pacing:
            return limit
        if self._begun > self._sent:
            return self._begun
        # After a stray packet the last command is no longer among the unanswered.
        ends = [end for end, _ in self._unanswered] or [limit]
        return next((end for end in ends if self._sent < end <= limit), self._sent)

    def _write(self) -> None:
        def granting() -> bool:
            return bool(self._grants) and self._begun <= self._sent

        with self._changed:
            self._changed.wait_for(
                lambda: self._stopped or granting() or self._allowed() > self._sent
            )
            if granting():
                data = bytes(self._grants)
                self._grants.clear()
            else:
                self._begun = self._allowed()
                count = min(max(self._begun - self._sent, 0), self._transport.chunk)
                data = bytes(self._unsent[:count])
                del self._unsent[:count]
                self._sent += count
                self._overtaken = 0
        if not self._stopped:
            self._transport.write(data)
            self._note_movement()

    def _note_movement(self) -> None:
        if self._overtaken < MOST_OVERTAKING:
            self._moved_at = time.monotonic()

    def _sort(self, coded: bytes) -> None:
        if self.camera and len(coded) > _REPLY_BYTES:
            self._unasked.append((self._began_at, coded))
            self._overtaken += 1
            return
        self._packets.append(coded)
        self._overtaken = 0
        if self._unanswered:
            self._unanswered.popleft()

    def _read(self) -> None:
        if data := self._transport.read():
            with self._changed:
                now = time.monotonic()
                self._began_at = self._began_at if self._in_packet else now
                self._incoming.feed(data)
                while self._incoming:
                    self._sort(self._incoming.pop())
                    self._began_at = now
                self._in_packet = data[-1] != 0
                blocks, self._ungranted = divmod(self._ungranted + len(data), PACE_BLOCK)
                self._grants += bytes([PACE, Pace.GRANT] * blocks * self._pacing)
                self._note_movement()
                self._changed.notify_all()
