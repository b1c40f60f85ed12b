"""Opens whatever the user names as INPUT."""

from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from blisscam.errors import BlisscamError
from blisscam.video import stills
from blisscam.video.clip import Clip, Frame, luma
from blisscam.video.exr import read_exr
from blisscam.video.movie import open_movie
from blisscam.video.stacks import read_stack
from blisscam.video.synthetic.motion import poses
from blisscam.video.synthetic.renderer import Renderer

DEFAULT_FPS = 120.0
DEMO_FRAMES = 120
_HDR_SUFFIXES = {".exr", ".hdr", ".pfm"}


def open_clip(
    name: str, *, frames: int | None, fps: float | None = None, seed: int = 0, colour: bool = False
) -> Clip:
    """A video, a folder of images, an image, a ``.npy`` stack, or ``demo``; at most ``frames``."""
    path, rate = Path(name), fps or DEFAULT_FPS
    notes: list[str] = []

    def timed(images: Iterable[np.ndarray], length: int | None) -> Clip:
        shown = images if colour else map(luma, images)
        return Clip((Frame(image, n / rate) for n, image in enumerate(shown)), length, notes)

    if name == "demo":
        frames = frames or DEMO_FRAMES
        renderer = Renderer(seed)
        clip = timed((renderer.render(pose).image for pose in poses(seed, rate)), frames)
    elif not path.exists():
        raise BlisscamError(
            f"{path} does not exist; give a video, a folder of images, a .npy stack or `demo`"
        )
    elif path.is_dir():
        files = stills.image_files(path, _HDR_SUFFIXES, {".npy"})
        clip = timed((image for file in files for image in _pictures(file, notes)), len(files))
    elif path.suffix.lower() == ".npy":
        clip = timed(*read_stack(path, notes))
    elif path.suffix.lower() in stills.IMAGE_SUFFIXES | _HDR_SUFFIXES:
        clip = timed(_pictures(path, notes), None)
    else:
        clip = open_movie(path, fps, colour)
    if frames is None:
        return clip
    return Clip(islice(clip.frames, frames), min(frames, clip.length or frames), clip.notes)


def _pictures(file: Path, notes: list[str]) -> Iterator[np.ndarray]:
    suffix = file.suffix.lower()
    if suffix == ".npy":
        yield from read_stack(file, notes)[0]
    elif suffix == ".exr":
        yield read_exr(file)
    elif suffix in _HDR_SUFFIXES:
        clip = open_movie(file, None, colour=True)
        yield from (frame.image for frame in clip.frames)
        notes += clip.notes
    else:
        yield from stills.read_pages(file, notes)
