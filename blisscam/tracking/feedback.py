"""The segmentation that goes back to the sensor, as the shipped ROI network expects it."""

import numpy as np
from numpy.typing import NDArray

from blisscam.tracking.ellipse import Ellipse
from golden.config import Config

_PROBES = 3


def feedback_map(pupil: Ellipse, config: Config) -> NDArray[np.int8]:
    """The pupil's share of each cell of the grid, from 0 to 127."""
    step = config.cell_size / _PROBES
    x, y = (
        (np.arange(cells * _PROBES, dtype=np.float32) + 0.5) * step - 0.5
        for cells in (config.grid_width, config.grid_height)
    )
    depth = (1 - pupil.radius_at(x[None, :], y[:, None])) * pupil.minor / 2
    covered = np.clip(depth / step + 0.5, 0, 1)
    rows = covered.reshape(config.grid_height, _PROBES, -1).sum(axis=1)
    cells = sum(rows[:, probe::_PROBES] for probe in range(_PROBES))
    return np.rint(cells * (127 / _PROBES**2)).astype(np.int8)
