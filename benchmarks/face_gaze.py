"""The live view's calibration with a whole face in view, on unseen synthetic faces that sway."""

import cmath
import math
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from blisscam.loop.live_calibration import LiveCalibration
from blisscam.loop.setup import Setup, Tracking, pipeline_for
from blisscam.report.terminal import format_table
from blisscam.tracking.gaze.targets import angles_to
from blisscam.video.clip import Frame
from blisscam.video.lens import View
from blisscam.video.synthetic.face import FaceRenderer, room
from blisscam.video.synthetic.motion import Pose

SEEDS, FPS, GLANCES = range(800, 804), 8, 12
SCREEN = (0.44, 0.25)
"""24 inches at 60 cm."""


def errors(seed: int, width: int, height: int, folder: Path) -> np.ndarray:
    """The mean degrees across and up, at places that were no target."""
    face, wall, rng = FaceRenderer(seed), room(seed, width, height), np.random.default_rng(seed)
    gaze = (0.0, 0.0)

    def frames() -> Iterator[Frame]:
        for index in count():
            sway = math.sin(index / FPS)
            middle = complex(width * (0.5 + 0.01 * sway), 0.4 * height)
            picture = face.draw(wall, middle, cmath.rect(0.18 * height, 0.02 * sway), Pose(*gaze))[
                0
            ]
            yield Frame(np.clip(rng.normal(picture, 2), 0, 255).astype(np.uint8), index / FPS)

    with pipeline_for(Setup(tracking=Tracking(View.FACE)), next(frames())) as pipeline:
        session, run = LiveCalibration(pipeline, folder / "eye.json"), pipeline.run(frames())
        session.begin(SCREEN)
        while target := session.target:
            gaze = target
            session.add(next(run).row)
        calibrated, off = session.finish(), []
        for x, y in rng.uniform(-0.8, 0.8, (GLANCES, 2)):
            gaze = angles_to((x, y), SCREEN)
            row = [next(run).row for _ in range(3)][-1]
            if row["valid"] and calibrated:
                off.append(np.subtract((row["gaze_h_deg"], row["gaze_v_deg"]), gaze))
    return np.abs(off).mean(axis=0) if off else np.full(2, np.nan)


def main() -> None:
    rows = []
    with TemporaryDirectory() as folder:
        for size in ((640, 480), (1280, 720)):
            each = np.array([errors(seed, *size, Path(folder)) for seed in SEEDS])
            mean = (f"{degrees:.1f}" for degrees in np.nanmean(each, axis=0))
            rows.append(
                ["{}x{}".format(*size), *mean, f"{np.isfinite(each[:, 0]).sum()} of {len(each)}"]
            )
    print(format_table(("Camera", "Across, degrees", "Up", "Calibrated"), rows))


if __name__ == "__main__":
    main()
