"""The camera of a virtual board: what `dvp_camera.h` is told, and the pictures that it plays."""

import os
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from blisscam.errors import BlisscamError, say
from blisscam.video.clip import first_frame
from blisscam.video.fit import Fit
from blisscam.video.sources import Input
from golden.config import Config
from golden.dvp.table import FORMATS, CameraTable, Step

FAULTS = ("no-answer", "no-clock", "no-sync", "wrong-width", "wrong-height")


@dataclass(frozen=True)
class VirtualCamera:
    pictures: Iterator[np.ndarray]
    """uint8, of the camera's size. Each frame takes one, and the board stops at their end."""
    fault: str | None = None
    """One of ``FAULTS``."""

    def start(self, table: CameraTable) -> tuple[int, list[object]]:
        """Gives the end of the pipe that the simulator is to read, and its arguments."""
        reading, writing = os.pipe()
        threading.Thread(target=self._play, args=[writing], daemon=True).start()
        video = table.width, table.height, *FORMATS[table.format], table.frame_clocks
        writes = map(_spelled, (table.setup, table.test_pattern))
        return reading, [*video, table.i2c_address, reading, *writes, self.fault]

    def _play(self, writing: int) -> None:
        with suppress(BrokenPipeError), open(writing, "wb") as pipe:
            try:
                for picture in self.pictures:
                    pipe.write(picture.tobytes())
            except BlisscamError as error:
                say(f"The virtual camera stops: {error}")


def _spelled(steps: tuple[Step, ...]) -> str:
    return "".join(f"{step.hex()}," for step in steps if isinstance(step, bytes))


def framing(first: np.ndarray, table: CameraTable, config: Config) -> Fit:
    """Lays a clip on the camera's window, the part of its picture that the sensor takes."""
    window = table.window(config)
    return Fit.plan(first, Config(width=window.width, height=window.height, pixel_bits=8))


def in_window(image: np.ndarray, fit: Fit, table: CameraTable, config: Config) -> np.ndarray:
    left, top, width, height, _ = table.window(config)
    picture = np.zeros((table.height, table.width), np.uint8)
    picture[top : top + height, left : left + width] = fit.to_sensor(image)
    return picture


def looped(clip: Input, table: CameraTable, config: Config) -> Iterator[np.ndarray]:
    """A clip's pictures, over and over. One that cannot be read is refused at once."""
    fit = framing(first_frame(clip.open(), str(clip.name)).image, table, config)

    def pictures() -> Iterator[np.ndarray]:
        while True:
            yield from (in_window(frame.image, fit, table, config) for frame in clip.open().frames)

    return pictures()
