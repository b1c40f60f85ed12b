"""Opens whatever the user names as INPUT."""

from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from blisscam.errors import BlisscamError
from blisscam.synthetic.motion import poses
from blisscam.synthetic.renderer import Renderer
from blisscam.video import stills
from blisscam.video.clip import Clip, Frame
from blisscam.video.movie import open_movie

DEFAULT_FPS = 120.0
DEMO_FRAMES = 120


def open_clip(name: str, *, frames: int | None, fps: float | None = None, seed: int = 0) -> Clip:
    """A video, a folder of images, an image, a ``.npy`` stack, or ``demo``; at most ``frames``."""
    path, rate = Path(name), fps or DEFAULT_FPS
    if name == "demo":
        frames = frames or DEMO_FRAMES
        renderer = Renderer(seed)
        clip = _timed((renderer.render(pose).image for pose in poses(seed, rate)), frames, rate)
    elif not path.exists():
        raise BlisscamError(
            f"{path} does not exist; give a video, a folder of images, a .npy stack or `demo`"
        )
    elif path.is_dir():
        files = stills.image_files(path)
        clip = _timed(chain.from_iterable(map(stills.read_pages, files)), len(files), rate)
    elif path.suffix.lower() == ".npy":
        clip = _timed(*stills.read_stack(path), rate)
    elif path.suffix.lower() in stills.IMAGE_SUFFIXES:
        clip = _timed(stills.read_pages(path), None, rate)
    else:
        clip = open_movie(path, fps)
    if frames is None:
        return clip
    return Clip(islice(clip.frames, frames), min(frames, clip.length or frames), clip.notes)


def _timed(images: Iterator[np.ndarray], length: int | None, fps: float) -> Clip:
    return Clip((Frame(image, index / fps) for index, image in enumerate(images)), length)
