"""The centroid as a mode of the sensor."""

from golden.modes.base import Capture, ModeModel
from golden.modes.centroid.locate import locate
from golden.modes.centroid.packet import CentroidPacket


class Model(ModeModel):
    PACKETS = (CentroidPacket,)

    def frame(self, capture: Capture) -> CentroidPacket:
        packet, cells = locate(capture.sample(), self.registers, self.config)
        if self.registers["standalone"]:
            capture.feed_back(b"" if cells is None else cells.tobytes())
        return packet
