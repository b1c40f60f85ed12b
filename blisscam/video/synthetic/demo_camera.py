"""The camera of `blisscam live --camera demo`: a person who looks about, or at a target."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from blisscam.video.clip import Frame
from blisscam.video.synthetic.face import FaceRenderer, room
from blisscam.video.synthetic.motion import Pose, poses
from blisscam.video.synthetic.renderer import Renderer


class DemoCamera:
    """A close-up of one eye, or with ``face`` a whole head that keeps still."""

    def __init__(
        self, seed: int, fps: float, *, face: bool = False, size: tuple[int, int] | None = None
    ) -> None:
        self.target: tuple[float, float] | None = None
        """Degrees right and up. Any thread may set it, and the next picture looks there."""
        self._poses, self._fps = poses(seed, fps), fps
        self._draw = _face(seed, *size or (640, 480)) if face else _eye(seed, *size or (640, 400))

    def frames(self) -> Iterator[Frame]:
        for index, pose in enumerate(self._poses):
            if target := self.target:
                pose = replace(pose, gaze_h=target[0], gaze_v=target[1], saccade=False)
            yield Frame(self._draw(pose), index / self._fps)


def _eye(seed: int, width: int, height: int) -> Callable[[Pose], np.ndarray]:
    renderer = Renderer(seed, width, height)
    return lambda pose: renderer.render(pose).image


def _face(seed: int, width: int, height: int) -> Callable[[Pose], np.ndarray]:
    face, wall = FaceRenderer(seed), room(seed, width, height)
    return lambda pose: face.draw(wall, complex(width / 2, 0.4 * height), 0.22 * height, pose)[0]
