"""The centroid as a mode of the sensor.

A standalone sensor searches for the pupil before it takes the centroid. A predicted ROI is searched
only after a search of the whole sensor has filled the coarse picture. A fixed ROI and an imaging
frame are never searched. With no NPU program, every frame searches the whole sensor.
"""

import numpy as np
from numpy.typing import NDArray

from golden.config import Config
from golden.link.packet import FramePacket
from golden.link.wire import RoiSource
from golden.modes.base import Capture, ModeModel
from golden.modes.centroid.cascade import CASCADE
from golden.modes.centroid.formats import (
    AXIAL,
    FEEDBACK_RING,
    FIRST_CLEAR,
    GATE_RING,
    REFRESH_BITS,
    tile_shift,
    tiles,
)
from golden.modes.centroid.locate import locate, within
from golden.modes.centroid.packet import CentroidPacket
from golden.modes.centroid.picture import coarsen
from golden.modes.centroid.search import Candidate, search
from golden.roi import Roi

_FULL_FRAME = RoiSource.WHOLE, RoiSource.TIMEOUT
_PREDICTED = RoiSource.NETWORK, RoiSource.REUSED


class Model(ModeModel):
    PACKETS = (CentroidPacket,)

    def __init__(self, config: Config, registers: dict[str, int]) -> None:
        super().__init__(config, registers)
        whole = tiles(Roi.whole(config), config)
        self._picture = np.zeros((whole.height, whole.width), np.int16)
        self._bounds: Roi | None = None

    def frame(self, capture: Capture) -> CentroidPacket:
        sparse, registers, config = capture.sample(), self.registers, self.config
        gate = within(sparse.roi, Roi(*(registers[f"window_{corner}"] for corner in Roi._fields)))
        searched = bool(registers["standalone"]) and (
            sparse.source in _FULL_FRAME or (sparse.source in _PREDICTED and bool(self._bounds))
        )
        pupil = self._search(sparse, gate) if searched else None
        guess = pupil and sparse.source in _FULL_FRAME and pupil.size < FIRST_CLEAR
        if pupil and not guess:
            gate = within(gate, pupil.square(GATE_RING, config))
            packet = locate(sparse, gate, registers, searching=False)
        else:
            wide = sparse.source not in (*_PREDICTED, RoiSource.FIXED)
            packet = locate(sparse, gate, registers, searching=wide, shapeless=searched)
        if pupil and (guess or packet.position) and (sparse.frame + 1) % 2**REFRESH_BITS:
            capture.feed_back(feedback(pupil, config).tobytes())
        elif registers["standalone"]:
            capture.feed_back(b"")
        return packet

    def _search(self, sparse: FramePacket, gate: Roi) -> Candidate | None:
        """A predicted ROI renews only its own tiles. The others are as they were last seen."""
        config, full_frame = self.config, sparse.source in _FULL_FRAME
        box = tiles(gate, config)
        values, sampled = sparse.image()
        self._picture[box.slices] = coarsen(values[gate.slices], sampled[gate.slices], gate, config)
        self._bounds = box if full_frame or not self._bounds else self._bounds
        return search(self._picture, self._bounds, box, CASCADE, full_frame=full_frame)


def feedback(pupil: Candidate, config: Config) -> NDArray[np.int8]:
    """The sensor's own feedback: 127 in each cell whose first tile is in a pupil-sized square."""
    step, reach = config.cell_shift - tile_shift(config), AXIAL[pupil.size + FEEDBACK_RING]
    y, x = np.indices((config.grid_height, config.grid_width)) << step
    return (127 * (np.maximum(abs(x - pupil.x), abs(y - pupil.y)) <= reach)).astype(np.int8)
