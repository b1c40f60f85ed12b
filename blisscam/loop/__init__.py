"""The closed loop: picture, sensor, tracker, and feedback to the sensor."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from blisscam.driver import Driver
from blisscam.errors import BlisscamError
from blisscam.tracking.base import Detection, Tracker
from blisscam.tracking.feedback import feedback_map
from blisscam.tracking.samples import Samples
from golden.config import Config
from golden.packets import FramePacket
from golden.pixel_ctrl.events import STRIDES
from golden.registers import DEFAULT_BUDGET
from golden.rle import differences
from golden.roi import Roi


def corners(prefix: str, roi: Roi) -> dict[str, int]:
    """The ROI's corners, named as in the registers and track.csv: `roi_x0` and so on."""
    return {f"{prefix}_{corner}": value for corner, value in roi._asdict().items()}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How the sensor is to sample."""

    seed: int = 0
    budget: float = DEFAULT_BUDGET
    theta: int | None = None
    roi: Roi | None = None
    sigma: int = 15
    """The event threshold, in 8-bit levels."""
    reuse: int = 1
    imaging: bool = False
    search_budget: float | None = None
    """Takes the place of ``budget`` until a pupil is found, and whenever it is lost."""
    delta: bool = False
    """Send differences of samples, in the coding that was shortest for the previous frame."""
    event_stride: int = 1
    """Take events from every pixel, or from every second or fourth of each row and column."""

    def registers(self, config: Config) -> dict[str, int]:
        if self.roi is not None and (min(self.roi) < 0 or self.roi != self.roi.legal(config)):
            raise BlisscamError(
                f"--roi {','.join(map(str, self.roi))} is not X0,Y0,X1,Y1 with "
                f"0 <= X0 <= X1 < {config.width} and 0 <= Y0 <= Y1 < {config.height}"
            )
        fixed = {
            "seed": self.seed,
            "fixed_theta": self.theta is not None,
            "theta": self.theta or 0,
            "fixed_roi": self.roi is not None,
            "sigma": self.sigma << config.pixel_bits - 8,
            "reuse": self.reuse,
            "imaging": self.imaging,
        }
        roi = corners("roi", self.roi or Roi.whole(config))
        return self.steered(config, found=False) | fixed | roi | self._stride(config)

    def _stride(self, config: Config) -> dict[str, int]:
        stride = self.event_stride
        if stride not in STRIDES:
            raise BlisscamError(f"event_stride must be 1, 2 or 4, not {stride}")
        if stride > 1 and not config.has_stride:
            raise BlisscamError("this build has no event stride; build it with `stride`")
        if stride > config.cell_size:
            raise BlisscamError(
                f"--event-stride {stride} would leave some of the network's cells with no pixel; "
                f"at {config.width}x{config.height} give {config.cell_size} at most"
            )
        return {"event_stride": stride} if config.has_stride else {}

    def steered(self, config: Config, *, found: bool, differences: int = 0) -> dict[str, int]:
        """The registers that may change from frame to frame."""
        budget = self.budget if found or self.search_budget is None else self.search_budget
        code = {"differences": differences} if self.delta or config.delta else {}
        return {"budget": round(budget * config.pixels)} | code


@dataclass(frozen=True)
class Step:
    """The results of one pass round the loop."""

    image: np.ndarray | Any
    """None where the host has only the samples, as with a camera on a board's pins."""
    packet: FramePacket
    coded: bytes
    sigma: int
    cycles: dict[str, int]
    detection: Detection
    event_stride: int = 1


class Loop:
    """Shows pictures to the sensor, tracks each packet, and feeds the result back.

    ``picture`` is the rectangle of the sensor that the input fills. The rest is black bars.
    """

    def __init__(
        self, driver: Driver, tracker: Tracker, settings: Settings, picture: Roi | None = None
    ) -> None:
        self.driver, self.tracker, self.picture = driver, tracker, picture
        self.settings = self.applied = settings
        """Any thread may replace ``settings``. They are ``applied`` after the next packet."""
        self._written = settings.registers(driver.config)
        driver.write(**self._written)

    def step(self, image: np.ndarray) -> Step:
        """Submit one picture and track it. The engine must be one that never loses a frame."""
        self.driver.submit(image)
        finished = self.finish(image)
        assert finished, "only a board loses frames"
        return finished

    def finish(self, image: np.ndarray) -> Step | None:
        """Track the oldest submitted picture, which is ``image``. None if the link lost it.

        If the tracker gives no feedback, the next frame's ROI is the whole sensor.
        """
        driver = self.driver
        if (capture := driver.collect()) is None:
            return None
        sigma, stride = self._written["sigma"], self.applied.event_stride
        return Step(image, *capture, sigma, driver.cycles(), self.track(capture[0]), stride)

    def track(self, packet: FramePacket) -> Detection:
        """Find the pupil in a packet, and feed it back."""
        detection = self.tracker(Samples.of(packet, self.picture))
        place = detection.feedback
        self.driver.feed_back(feedback_map(place, self.driver.config) if place else None)
        self._steer(packet, found=detection.pupil is not None)
        return detection

    def _steer(self, packet: FramePacket, *, found: bool) -> None:
        settings, config = self.settings, self.driver.config
        code = self._written.get("differences", 0)
        if settings.delta:
            code = differences.shortest(packet.values, packet.pixel_bits, code)
        wanted = settings.registers(config) | settings.steered(
            config, found=found, differences=code
        )
        self.applied = settings
        if changed := dict(sorted(wanted.items() - self._written.items())):
            self._written |= changed
            self.driver.write(**changed)
