"""Draws a detection as a picture of labels, for `--masks`."""

import numpy as np

from blisscam.tracking.base import Detection, Part
from blisscam.video.fit import Fit


def input_mask(found: Detection, fit: Fit) -> np.ndarray:
    """The segmentation in the input's pixels. With no segmenter, only the pupil is labelled."""
    if found.segmentation:
        return fit.mask(found.segmentation)
    mask = np.zeros(fit.input_shape, np.uint8)
    if found.pupil:
        y, x = np.ogrid[: mask.shape[0], : mask.shape[1]]
        mask[fit.to_input(found.pupil).radius_at(x, y) < 1] = Part.PUPIL
    return mask
