"""report.html: what each stage of the sensor did over a run."""

import base64
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from blisscam.loop import Step
from blisscam.report.page import write_page
from blisscam.thinned import Thinned
from blisscam.tracking.base import Segmentation
from blisscam.tracking.masks import enlarged
from golden.config import Config
from golden.pixel_ctrl.events import eventify

MOST_PICTURES = 96
MOST_ROWS = 4096
THUMBNAIL_WIDTH = 320
_TINTS = np.array(
    [(0, 0, 0, 0), (255, 160, 60, 70), (0, 190, 255, 60), (90, 40, 255, 70)], np.uint8
)


class RunReport:
    """Takes every frame of a run and keeps a bounded number of them."""

    def __init__(self, config: Config, sigma: int) -> None:
        self._config, self._sigma = config, sigma
        self._pictures: Thinned[dict[str, Any]] = Thinned(MOST_PICTURES)
        self._rows: Thinned[dict[str, Any]] = Thinned(MOST_ROWS)
        self._previous: np.ndarray | None = None

    def add(self, step: Step, row: dict[str, Any]) -> None:
        if self._rows.wants_next():
            self._rows.items.append(row)
        if self._pictures.wants_next():
            self._pictures.items.append(self._draw(step) | {"row": row})
        self._previous = step.image

    @property
    def rows(self) -> list[dict[str, Any]]:
        return self._rows.items

    def write(self, path: Path, summary: dict[str, Any]) -> None:
        write_page(
            path, "run.html", summary=summary, pictures=self._pictures.items, rows=self._rows.items
        )

    def _draw(self, step: Step) -> dict[str, Any]:
        """The events are worked out again here, since the sensor sends only their number."""
        spare_bits = self._config.pixel_bits - 8
        previous, current = (
            image.astype(np.uint16) << spare_bits if image.dtype == np.uint8 else image
            for image in (step.image if self._previous is None else self._previous, step.image)
        )
        events = eventify(previous, current, self._sigma).view(np.uint8) * 255
        values, mask = (plane[step.packet.roi.slices] for plane in step.packet.image())
        samples = np.where(mask[..., None], values[..., None] >> spare_bits, (96, 48, 24))
        return {
            "frame": _data_url(self._small((current >> spare_bits).astype(np.uint8)), ".jpg"),
            "events": _data_url(self._small(events) & 0xC0, ".png"),
            "samples": _data_url(samples.astype(np.uint8), ".png"),
            "parts": step.detection.segmentation and self._tinted(step.detection.segmentation),
            "pupil": step.detection.pupil and vars(step.detection.pupil),
        }

    def _tinted(self, found: Segmentation) -> str:
        parts = enlarged(found, -(-found.roi.width // 2), -(-found.roi.height // 2))
        return _data_url(_TINTS[parts], ".png")

    def _small(self, image: np.ndarray) -> np.ndarray:
        if image.shape[1] <= THUMBNAIL_WIDTH:
            return image
        height = max(round(image.shape[0] * THUMBNAIL_WIDTH / image.shape[1]), 1)
        return cv2.resize(image, (THUMBNAIL_WIDTH, height), interpolation=cv2.INTER_AREA)


def _data_url(image: np.ndarray, suffix: str) -> str:
    options = [cv2.IMWRITE_JPEG_QUALITY, 80] if suffix == ".jpg" else []
    coded = base64.b64encode(cv2.imencode(suffix, image, options)[1]).decode()
    return f"data:image/{'jpeg' if suffix == '.jpg' else 'png'};base64,{coded}"
