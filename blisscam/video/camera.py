"""Reads a camera, or plays a clip as if it were one, and keeps only the newest picture."""

import threading
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from blisscam.errors import BlisscamError, say
from blisscam.video.clip import Clip, Frame

SILENT_SECONDS = 10
FORMATS = ("MJPG", "YUYV", "GREY", "Y16")


def device_of(name: str) -> int | str | None:
    """A camera's number or device path; None for a clip."""
    if name.isdecimal():
        return int(name)
    path = Path(name)
    unplugged = name.startswith(("/dev/video", "/dev/v4l/")) and not path.exists()
    return name if unplugged or path.is_char_device() else None


def _fourcc(form: str) -> int:
    return int.from_bytes(form.ljust(4).encode(), "little")


def camera_pictures(
    device: int | str,
    size: tuple[int, ...] | None,
    fps: float | None,
    form: str,
    *,
    stretch: bool = True,
) -> Iterator[np.ndarray]:
    """Grey pictures from a USB (UVC) camera, which may ignore the requested size, rate and format.

    The Y16 format does not say how many of its low bits are in use. With ``stretch``, the most bits
    that any picture has used so far are scaled to the full 16.
    """
    by_path = isinstance(device, str)  # Other back ends would take a path for a video file.
    capture = cv2.VideoCapture(device, cv2.CAP_V4L2) if by_path else cv2.VideoCapture(device)
    try:
        if not capture.isOpened():
            raise BlisscamError(
                f"camera {device} cannot be opened; check that it is plugged in, free and allowed, "
                "or give --camera a file or `demo`"
            )
        capture.set(cv2.CAP_PROP_FOURCC, _fourcc(form))
        wishes = (cv2.CAP_PROP_FRAME_WIDTH, cv2.CAP_PROP_FRAME_HEIGHT, cv2.CAP_PROP_FPS)
        for name, wish in zip(wishes, (*(size or (None, None)), fps), strict=True):
            if wish:
                capture.set(name, wish)
        if deep := capture.get(cv2.CAP_PROP_FOURCC) == _fourcc("Y16"):
            capture.set(cv2.CAP_PROP_CONVERT_RGB, 0)  # It would keep only the high byte.
        bits = 8
        while (result := capture.read())[0]:
            picture = result[1]
            if deep and picture.shape[0] == 1:  # Some back ends then give the buffer's bytes.
                picture = picture.view("<u2").reshape(int(capture.get(wishes[1])), -1)
            if picture.ndim == 3:
                grey = picture.shape[2] == 1
                picture = picture[..., 0] if grey else cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY)
            if stretch and picture.dtype == np.uint16:
                bits = max(bits, int(picture.max()).bit_length())
                picture = picture << 16 - bits
            yield picture
        raise BlisscamError(f"camera {device} gives no more pictures; check its cable")
    finally:
        capture.release()


def played(clip: Clip) -> Iterator[Frame]:
    """Yields each undamaged frame in real time."""
    start = time.monotonic()
    for frame in clip.frames:
        time.sleep(max(start + frame.time - time.monotonic(), 0))
        if not frame.damaged:
            yield frame
    for note in clip.notes:
        say(f"Warning: {note}.")


class Newest:
    """Reads pictures on a thread and keeps only the last, so a slow sensor never falls behind."""

    def __init__(self, pictures: Iterator[Frame]) -> None:
        self.start, self.captured = time.monotonic(), 0
        """When the first picture came, and how many have."""
        self._changed, self._frame = threading.Condition(), Frame(np.empty(0), 0)
        self._ended = False
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._read, args=[pictures], daemon=True)
        self._thread.start()

    @property
    def fps(self) -> float:
        """As measured, not as asked for."""
        return (self.captured - 1) / self._frame.time if self._frame.time else 0.0

    def frames(self) -> Iterator[Frame]:
        given = 0
        while True:
            with self._changed:
                while self.captured == given and not self._ended:
                    if not self._changed.wait(SILENT_SECONDS):
                        raise BlisscamError(
                            f"no picture came for {SILENT_SECONDS} s; check the camera"
                        )
                if self.captured == given:
                    if self._error:
                        raise self._error
                    return
                given, frame = self.captured, self._frame
            yield frame

    def stop(self) -> None:
        """Safe in a signal handler: ``frames`` ends after the picture that is on its way."""
        self._ended = True

    def close(self) -> None:
        self.stop()
        self._thread.join(2)

    def _read(self, pictures: Iterator[Frame]) -> None:
        try:
            for picture in pictures:
                if self._ended:
                    break
                with self._changed:
                    self.start = self.start if self.captured else time.monotonic()
                    self._frame = replace(
                        picture, time=time.monotonic() - self.start if self.captured else 0
                    )
                    self.captured += 1
                    self._changed.notify_all()
        except Exception as error:  # It is raised again on the thread that takes the frames.
            self._error = error
        finally:
            with self._changed:
                self._ended = True
                self._changed.notify_all()
