"""The ISP as a mode of the sensor. Its one command is TONE."""

from golden.link.wire import Status
from golden.modes.base import Capture, ModeModel
from golden.modes.image.packet import ImagePacket
from golden.modes.image.pipeline import process


class Model(ModeModel):
    PACKETS = (ImagePacket,)
    _curve: bytes | None = None

    def frame(self, capture: Capture) -> ImagePacket:
        return process(capture.image, self.registers, self._curve, self.config)[0]

    def command(self, opcode: int, body: bytes) -> Status:
        self._curve = body
        return Status.OK

    def refuse(self, opcode: int) -> None:
        self._curve = None
