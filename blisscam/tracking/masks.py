"""A detection as a picture of parts."""

import cv2
import numpy as np
from numpy.typing import NDArray

from blisscam.tracking.base import Detection, Part, Segmentation
from blisscam.video.fit import Fit


def enlarged(segmentation: Segmentation, width: int, height: int) -> NDArray[np.uint8]:
    """The parts over the ROI, at any size. Scores are interpolated, so edges come out smooth."""
    scores = cv2.resize(segmentation.scores.transpose(1, 2, 0), (width, height))
    return scores.argmax(axis=2).astype(np.uint8)


def input_mask(detection: Detection, fit: Fit) -> NDArray[np.uint8]:
    """The parts in the input's pixels; 0 outside the ROI. With no segmenter, the pupil alone."""
    mask = np.zeros(fit.input_shape, np.uint8)
    if found := detection.segmentation:
        roi = fit.roi_to_input(found.roi)
        if roi.width > 0 and roi.height > 0:
            mask[roi.slices] = enlarged(found, roi.width, roi.height)
    elif detection.pupil:
        y, x = np.ogrid[: mask.shape[0], : mask.shape[1]]
        mask[fit.to_input(detection.pupil).radius_at(x, y) < 1] = Part.PUPIL
    return mask
