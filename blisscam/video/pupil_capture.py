"""Recordings of Pupil Labs' Pupil Capture, which keeps each video's true times beside it."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from blisscam.errors import BlisscamError, say
from blisscam.files import within_limit
from blisscam.video.clip import Clip, Frame
from blisscam.video.movie import open_movie

_VIDEOS = (".mp4", ".mjpeg", ".mkv", ".avi", ".h264")
_CAMERAS = {"right": "eye0", "left": "eye1"}
"""By the wearer's side."""
_SIGNS = ("info.player.json", "world_timestamps.npy", "eye0_timestamps.npy", "eye1_timestamps.npy")
"""Files that mark a folder as a recording."""


def eye_video(folder: Path, eye: str | None) -> Path | None:
    """None if the folder is no such recording. With no ``eye`` it is eye0, if that is there."""
    found = {
        side: video
        for side, camera in _CAMERAS.items()
        for suffix in reversed(_VIDEOS)
        if (video := folder / (camera + suffix)).is_file()
    }
    if not found:
        if any((folder / name).exists() for name in _SIGNS):
            raise BlisscamError(f"{folder} has no eye0 or eye1 video; name a video in it")
        return None
    side = eye or next(iter(found))
    if side not in found:
        raise BlisscamError(f"{folder} has no {_CAMERAS[side]}, the {side} eye; leave --eye out")
    say(f"A Pupil Capture recording. Reading {found[side].name}, the wearer's {side} eye.")
    return found[side]


def open_video(video: Path, fps: float | None, colour: bool) -> Clip:
    """Opens any video, and uses the times and orientation given by Pupil Capture files beside it.

    Pupil Core's camera for eye0 is mounted upside down, and Pupil Capture does not correct that.
    """
    clip = _with_true_times(video, fps, colour)
    if video.stem == "eye0" and any(video.with_name(name).exists() for name in _SIGNS):
        say(
            f"Pupil Capture records {video.name} upside down, so it is turned. "
            "Positions stay in the file's own pixels."
        )
        clip.frames = (
            replace(frame, geometry=frame.geometry._replace(upside_down=True))
            for frame in clip.frames
        )
    return clip


def _with_true_times(video: Path, fps: float | None, colour: bool) -> Clip:
    """NAME_timestamps.npy beside it gives the times, unless ``fps`` does."""
    stamps = video.with_name(f"{video.stem}_timestamps.npy")
    if fps or not stamps.is_file():
        return open_movie(video, fps, colour)
    try:
        times = np.array(np.load(within_limit(stamps), mmap_mode="r"), float)
        if times.ndim != 1 or not len(times) or not np.isfinite(times).all():
            raise ValueError("it is no list of times")
    except (ValueError, EOFError, TypeError) as error:
        raise BlisscamError(
            f"{stamps} cannot be read ({error}); give --fps to do without it"
        ) from None
    period = float(np.median(np.diff(times))) if len(times) > 1 else 0
    clip = open_movie(video, 1 / period if period > 0 else None, colour)
    if (np.diff(times) < 0).any():
        clip.notes.append(f"the times of {stamps} run backwards in places")

    def frames(read: Iterator[Frame]) -> Iterator[Frame]:
        count = 0
        for count, frame in enumerate(read, 1):
            last = min(count, len(times)) - 1
            yield replace(frame, time=float(times[last] - times[0]) + (count - 1 - last) * period)
        if count != len(times):
            clip.notes.append(
                f"{stamps} has {len(times)} times for {count} frames, so some may be wrong"
            )

    clip.frames = frames(clip.frames)
    return clip
