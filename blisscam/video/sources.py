"""Opens whatever the user names as INPUT."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from blisscam.errors import BlisscamError
from blisscam.video import pupil_capture, stills
from blisscam.video.clip import Clip, Frame, first_frame, luma
from blisscam.video.exr import read_exr
from blisscam.video.fit import Fit
from blisscam.video.movie import open_movie
from blisscam.video.raw import RAW_REMEDY, Raw, looks_raw
from blisscam.video.stacks import read_stack
from blisscam.video.synthetic.motion import poses
from blisscam.video.synthetic.renderer import Renderer
from golden.config import Config
from golden.roi import Roi

DEFAULT_FPS = 120.0
DEMO_FRAMES = 120
_HDR_SUFFIXES = {".exr", ".hdr", ".pfm"}


def open_clip(
    name: str,
    *,
    frames: int | None,
    fps: float | None = None,
    seed: int = 0,
    colour: bool = False,
    raw: Raw | None = None,
    eye: str | None = None,
) -> Clip:
    """A video, a folder of images, an image, a ``.npy`` stack, or ``demo``; at most ``frames``.

    With ``raw`` it is a file of headerless frames, or a folder of them. ``eye`` chooses between
    the videos of a Pupil Capture recording.
    """
    path, rate = Path(name), fps or DEFAULT_FPS
    notes: list[str] = []

    def timed(images: Iterable[np.ndarray], length: int | None) -> Clip:
        shown = images if colour else map(luma, images)
        return Clip((Frame(image, n / rate) for n, image in enumerate(shown)), length, notes)

    if name == "demo" and raw:
        raise BlisscamError("--input-size is for a file of raw frames; leave it out")
    if name == "demo":
        frames = frames or DEMO_FRAMES
        renderer = Renderer(seed)
        clip = timed((renderer.render(pose).image for pose in poses(seed, rate)), frames)
    elif not path.exists():
        raise BlisscamError(
            f"{path} does not exist; give a video, a folder of images, a .npy stack or `demo`"
        )
    elif raw:
        clip = timed(*raw.read(path, notes))
    elif path.is_dir() and (video := pupil_capture.eye_video(path, eye)):
        clip = pupil_capture.open_video(video, fps, colour)
    elif looks_raw(path):
        raise BlisscamError(f"{path} has no header that we know; {RAW_REMEDY}")
    elif path.is_dir():
        files = stills.image_files(path, _HDR_SUFFIXES, {".npy"})
        clip = timed((image for file in files for image in _pictures(file, notes)), len(files))
    elif path.suffix.lower() == ".npy":
        clip = timed(*read_stack(path, notes))
    elif path.suffix.lower() in stills.IMAGE_SUFFIXES | _HDR_SUFFIXES:
        clip = timed(_pictures(path, notes), None)
    else:
        clip = pupil_capture.open_video(path, fps, colour)
    if frames is None:
        return clip
    return Clip(islice(clip.frames, frames), min(frames, clip.length or frames), clip.notes)


@dataclass(frozen=True)
class Input:
    """A clip, and the options of `run` or `live` that say how to read it."""

    name: str = "demo"
    frames: int | None = None
    fps: float | None = None
    seed: int = 0
    eye: str | None = None
    crop: tuple[int, int, int, int] | None = None
    """X, Y, width and height."""
    input_bits: int | None = None
    input_size: tuple[int, int] | None = None
    input_packing: str | None = None

    def open(self, *, colour: bool = False) -> Clip:
        if self.input_packing and not self.input_size:
            raise BlisscamError("--input-packing is for raw frames; give their --input-size too")
        raw = self.input_size and Raw(*self.input_size, self.input_bits, self.input_packing)
        timing: Any = {"frames": self.frames, "fps": self.fps, "seed": self.seed}
        return open_clip(self.name, **timing, colour=colour, raw=raw, eye=self.eye)

    def first(self, clip: Clip) -> Frame:
        return first_frame(clip, self.name)

    def fit(self, first: Frame, config: Config) -> Fit:
        crop = None
        if self.crop:
            x, y, width, height = self.crop
            crop = Roi(x, y, x + width - 1, y + height - 1)
        return Fit.plan(first.image, config, crop, self.input_bits, first.geometry)


def _pictures(file: Path, notes: list[str]) -> Iterator[np.ndarray]:
    suffix = file.suffix.lower()
    if suffix == ".npy":
        yield from read_stack(file, notes)[0]
    elif suffix == ".exr":
        yield read_exr(file)
    elif suffix in _HDR_SUFFIXES:
        clip = open_movie(file, DEFAULT_FPS, colour=True)
        yield from (frame.image for frame in clip.frames)
        notes += clip.notes
    else:
        yield from stills.read_pages(file, notes)
