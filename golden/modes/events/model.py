"""The event readout as a mode of the sensor."""

from golden.modes.base import Capture, ModeModel
from golden.modes.events.packet import EventPacket
from golden.modes.events.readout import read_events


class Model(ModeModel):
    PACKETS = (EventPacket,)

    def frame(self, capture: Capture) -> EventPacket:
        planes = capture.image, capture.events, capture.brighter
        return read_events(*planes, self.registers, self.config)
