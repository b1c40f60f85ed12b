"""One step of the loop as small pictures, for the report and the live view."""

from typing import Any, NamedTuple

import cv2
import numpy as np
from scipy.ndimage import distance_transform_edt

from blisscam.loop import Step
from blisscam.report.pictures import data_url, thumbnail
from blisscam.tracking.base import Segmentation
from blisscam.video.fit import Fit
from golden.config import Config
from golden.pixel_ctrl.events import eventify

_SKIPPED = (96, 48, 24)
_TINTS = np.array(
    [(0, 0, 0, 0), (255, 160, 60, 70), (0, 190, 255, 60), (90, 40, 255, 70)], np.uint8
)


class Scene(NamedTuple):
    """The camera's whole picture, and what the sensor was shown of it."""

    image: np.ndarray
    fit: Fit

    def drawn(self, width: int) -> dict[str, Any]:
        stride = max(self.image.shape[1] // (2 * width), 1)
        small = thumbnail(self.image[::stride, ::stride].astype(np.float32), width)
        levels = cv2.convertScaleAbs(small, alpha=255 / self.fit.white)
        size = self.image.shape[::-1]
        return {"url": data_url(levels, "jpeg"), "size": size, "crop": self.fit.outline()}

    @property
    def is_cropped(self) -> bool:
        return self.fit.input_pixels != self.image.size


def draw_panels(step: Step, previous: np.ndarray | None, config: Config) -> dict[str, Any]:
    """Draws each stage. The events are recomputed here, as the sensor sends only their count.

    If the host has no picture, the frame is interpolated from the samples and no events are drawn.
    """
    spare_bits, found, roi = config.pixel_bits - 8, step.detection, step.packet.roi
    values, mask = (plane[roi.slices] for plane in step.packet.image())
    samples = np.where(mask[..., None], values[..., None] >> spare_bits, _SKIPPED)
    now: np.ndarray
    if step.image is None:
        now, events = np.zeros((config.height, config.width), np.uint16), None
        now[roi.slices] = _filled(values, mask)
    else:
        before, now = (
            image.astype(np.uint16) << spare_bits if image.dtype == np.uint8 else image
            for image in (step.image if previous is None else previous, step.image)
        )
        stride = step.event_stride
        changed = eventify(before, now, step.sigma)[::stride, ::stride].astype(np.uint8) * 255
        events = data_url(thumbnail(changed) & 0xC0, "png")
    return {
        "frame": data_url(thumbnail((now >> spare_bits).astype(np.uint8)), "jpeg"),
        "events": events,
        "samples": data_url(samples.astype(np.uint8), "png"),
        "parts": found.segmentation and _tinted(found.segmentation),
        "pupil": found.pupil and vars(found.pupil),
    }


def _filled(values: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Each skipped pixel takes the nearest sample."""
    if not mask.any():
        return values
    return values[tuple(distance_transform_edt(~mask, return_indices=True)[1])]


def _tinted(found: Segmentation) -> str:
    parts = found.enlarged(-(-found.roi.width // 2), -(-found.roi.height // 2))
    return data_url(_TINTS[parts], "png")
