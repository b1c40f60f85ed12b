"""The geometric eye model, and the calibration file that holds one."""

import json
import math
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from blisscam.errors import BlisscamError
from blisscam.files import read_whole, replacing
from blisscam.tracking.ellipse import Floats

CLOSE_UP_VERSION, FACE_VERSION = 1, 2
"""Of the file. A face's has other units, so a reader that knows only version 1 must refuse it."""


@dataclass(frozen=True, kw_only=True)
class EyeModel:
    """The pupil's centre moves on a sphere, which a pinhole camera looks at.

    Gaze is in degrees, across and then up, as a telescope's azimuth and elevation.
    """

    centre: tuple[float, float]
    """The sphere's centre, in pixels."""
    radius: tuple[float, float]
    """In pixels along x and y. A negative one means a mirrored picture."""
    nearness: float = 0.0
    """The sphere's radius over the camera's distance."""
    turn: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """A rotation vector from the gaze's frame to the camera's: x right, y down, z towards it."""
    on_face: str | None = None
    """Which eye of a face, "left" or "right". Its lengths are then millimetres on the head."""

    def pupil(self, gaze: Floats) -> Floats:
        """Pixels for rows of gaze angles."""
        h, v = np.radians(gaze).T
        ahead = np.stack([np.sin(h) * np.cos(v), -np.sin(v), np.cos(h) * np.cos(v)], axis=1)
        seen = Rotation.from_rotvec(self.turn).apply(ahead)
        return self.centre + self.radius * seen[:, :2] / (1 - self.nearness * seen[:, 2:])

    def gaze(self, x: float, y: float) -> tuple[float, float]:
        """The angles for a pupil's centre. Beyond the sphere's outline, those of the outline."""
        offset = np.subtract((x, y), self.centre) / self.radius
        k, r2 = self.nearness, float(offset @ offset)
        # The ray meets the sphere where r2 (1 - k z)² + z² = 1; the nearer point is the pupil.
        z = (k * r2 + math.sqrt(max(1 + r2 * (k * k - 1), 0))) / (1 + k * k * r2)
        a, b, c = Rotation.from_rotvec(self.turn).apply([*offset * (1 - k * z), z], inverse=True)
        return math.degrees(math.atan2(a, c)), math.degrees(math.atan2(-b, math.hypot(a, c)))


def save_calibration(path: Path, model: EyeModel, input_size: tuple[int, int]) -> None:
    eye = {name: value for name, value in asdict(model).items() if value is not None}
    version = FACE_VERSION if model.on_face else CLOSE_UP_VERSION
    stored = {"calibration_version": version, "input_size": input_size, "eye": eye}
    with replacing(path) as draft:
        draft.write_text(json.dumps(stored, indent=2) + "\n")


def load_calibration(path: Path, input_size: tuple[int, ...]) -> EyeModel:
    """A close-up's model is in the input's pixels, so it fits only clips of that size."""
    try:
        stored = json.loads(read_whole(path))
        if (version := stored["calibration_version"]) not in (CLOSE_UP_VERSION, FACE_VERSION):
            raise BlisscamError(f"{path} has format version {version}; upgrade blisscam")
        eye, (width, height) = stored["eye"], stored["input_size"]
        (x, y), (rx, ry), (a, b, c) = (map(float, eye[k]) for k in ("centre", "radius", "turn"))
        on_face = eye["on_face"] if version == FACE_VERSION else None
        if version == FACE_VERSION and on_face not in ("left", "right"):
            raise ValueError
        model = EyeModel(
            centre=(x, y),
            radius=(rx, ry),
            nearness=float(eye["nearness"]),
            turn=(a, b, c),
            on_face=on_face,
        )
        if not (
            rx and ry and math.isfinite(x + y + rx + ry + a + b + c) and 0 <= model.nearness < 1
        ):
            raise ValueError
    except (ValueError, KeyError, TypeError):
        raise BlisscamError(
            f"{path} is not a calibration; `blisscam calibrate` writes one"
        ) from None
    if (width, height) != input_size and not on_face:
        raise BlisscamError(
            f"{path} is for {width}x{height} pictures and the input is "
            f"{input_size[0]}x{input_size[1]}; calibrate with a clip from the same camera"
        )
    return model
