"""Drives a board that has a camera on its pins, for the live view."""

import time
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from blisscam.driver import Capture, Driver
from blisscam.engines.board.engine import PATIENCE, BoardEngine
from blisscam.errors import BlisscamError, LinkError, say
from blisscam.loop.board_session import ATTEMPTS, MOST_LOST_IN_A_ROW, RecoveringDriver
from golden import link, packets
from golden.config import Config
from golden.dvp.registers import CameraStatus, dvp_registers
from golden.registers import DEFAULT_BUDGET

QUIET_SECONDS = 0.3
"""After so long without a packet, the board is asked what is wrong."""
_TABLE = "check HREF, and that the bitstream was built for this camera"
FAULTS = {
    CameraStatus.STARTING: "the camera is being set up",
    CameraStatus.NO_ANSWER: "the camera gives no answer on I2C; check its power, SCL, SDA and XCLK",
    CameraStatus.NO_CLOCK: "the camera gives no pixel clock; check PCLK",
    CameraStatus.NO_SYNC: "the camera gives a pixel clock but no frames; check VSYNC",
    CameraStatus.WRONG_WIDTH: f"the camera's lines have the wrong size; {_TABLE}",
    CameraStatus.WRONG_HEIGHT: f"the camera's frames have the wrong size; {_TABLE}",
}
_DAMAGING = "the link damages every frame; try another cable or port"


def link_budget(config: Config, bytes_a_frame: float) -> float:
    """The default budget, or less if the link is too slow. A sample takes up to about 2 bytes."""
    return min(DEFAULT_BUDGET, bytes_a_frame / 2 / config.pixels)


class CameraSession(RecoveringDriver):
    """Receives the packet that the board sends by itself for each frame of its camera.

    The host never has the frames, so it cannot check the packets against the model.
    """

    depth = 2

    def __init__(self, engine: BoardEngine) -> None:
        super().__init__(engine, dvp_registers(engine.config))
        self.start, self.fps = time.monotonic(), 0.0
        """The time of the first packet, and the packets per second since then."""
        self.notes: list[str] = []
        """A note for each time that the camera failed and recovered."""
        self._fault: CameraStatus | None = None
        self._stopped = False
        self._restore()

    def await_camera(self) -> None:
        """Raises ``BlisscamError``, with the cause, unless the board gets good frames."""
        deadline = time.monotonic() + PATIENCE * self._board.timeout
        while (status := self._status()) is CameraStatus.STARTING and time.monotonic() < deadline:
            time.sleep(0.02)
        if status is not CameraStatus.OK:
            raise BlisscamError(FAULTS[status])

    def snapshot(self) -> Capture:
        """The packet of one frame, with the settings as they are."""
        for _ in range(ATTEMPTS):
            self.await_camera()
            self._board.unasked(0)
            self.write(streaming=1)
            arrivals = self._board.unasked(self._board.timeout)
            self.write(streaming=0)
            if arrivals and (capture := _parsed(arrivals[0][1])):
                return capture
        raise BlisscamError(_DAMAGING)

    def stream(self) -> Iterator[tuple[float, Capture | None]]:
        """Yields the seconds since ``start`` and a packet (None if damaged), until ``stop``.

        A host that is slower than the camera gets only the newest packet. If the camera fails, this
        waits for it to recover.
        """
        self.write(streaming=1)
        count = lost_in_a_row = 0
        while not self._stopped:
            if not (arrivals := self._board.unasked(QUIET_SECONDS)):
                self._ask_what_is_wrong()
                continue
            self.start, count = self.start if count else arrivals[0][0], count + len(arrivals)
            seconds, capture = arrivals[-1][0] - self.start, _parsed(arrivals[-1][1])
            self.fps = (count - 1) / seconds if seconds else 0.0
            if capture and not self._is_as_set(capture[0]):
                self._recover()  # A standalone board has been reset to its own settings.
                capture = None
            if capture:
                self._settings["frame"] = (capture[0].frame + 1) % 2**32
                self._note_return(seconds)
            if (lost_in_a_row := 0 if capture else lost_in_a_row + 1) > MOST_LOST_IN_A_ROW:
                raise BlisscamError(_DAMAGING)
            yield seconds, capture

    def stop(self) -> None:
        """Safe in a signal handler."""
        self._stopped = True

    def close(self) -> None:
        """Stop the board's stream, if the board is still connected."""
        with suppress(BlisscamError):
            Driver.write(self, streaming=0)

    def feed_back(self, cells: NDArray[np.int8] | None) -> None:
        """Does not wait for this feedback's reply, which may be queued behind the next packet."""
        try:
            while len(self._unanswered) > 1:
                self._receive()
        except LinkError:
            self._recover()
        super().feed_back(cells)

    def submit(self, image: np.ndarray) -> None:
        raise BlisscamError("this board takes its frames from its camera, and none from the host")

    def _status(self) -> CameraStatus:
        return CameraStatus(self.read("camera_status"))

    def _is_as_set(self, packet: object) -> bool:
        return bool(self._settings.get("mode")) or isinstance(packet, packets.FramePacket)

    def _ask_what_is_wrong(self) -> None:
        if not self.read("streaming"):  # It has been reset.
            self._recover()
        status = self._status()
        if status not in (CameraStatus.OK, CameraStatus.STARTING, self._fault):
            say(f"Warning: {FAULTS[status]}. Waiting for it.")
            self._fault = status

    def _note_return(self, seconds: float) -> None:
        if self._fault:
            say("The camera is back.")
            self.notes.append(f"until {seconds:.1f} s, {FAULTS[self._fault].partition(';')[0]}")
            self._fault = None

    def forget(self) -> None:
        """This also stops the stream, and drops the packets that have not been taken."""
        Driver.write(self, streaming=0)
        super().forget()
        self._board.unasked(0)


def _parsed(coded: bytes) -> Capture | None:
    with suppress(link.DamagedPacket):
        return packets.parse(coded), coded
    return None
