"""Video files, through PyAV."""

from collections.abc import Iterator
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer
from av.video.reformatter import ColorRange

from blisscam.errors import BlisscamError
from blisscam.video.clip import Clip, Frame, check_size, luma


def open_movie(path: Path, fps: float | None) -> Clip:
    """Times come from the file unless ``fps`` is given."""
    try:
        # An absolute path, so that FFmpeg never takes a name with a colon for a URL.
        container = av.open(str(path.resolve()), options={"protocol_whitelist": "file"})
    except av.FFmpegError as error:
        raise BlisscamError(
            f"{path} cannot be read as a video ({error.strerror}); "
            "give a video, a folder of images, a .npy stack or `demo`"
        ) from None
    if not container.streams.video:
        container.close()
        raise BlisscamError(f"{path} has no video stream; give a file with pictures in it")
    notes: list[str] = []
    return Clip(
        _frames(container, path, fps, notes), container.streams.video[0].frames or None, notes
    )


def _frames(
    container: InputContainer, path: Path, fps: float | None, notes: list[str]
) -> Iterator[Frame]:
    with container:
        stream = container.streams.video[0]
        rate, first = fps or float(stream.guessed_rate or 30), None
        for index, frame in enumerate(_decoded(container, path, notes)):
            check_size(path, frame.width, frame.height)
            time = index / rate if fps or frame.time is None else frame.time
            first = time if first is None else first
            yield Frame(np.rot90(_grey(frame), round(frame.rotation / 90)), time - first)


def _decoded(container: InputContainer, path: Path, notes: list[str]) -> Iterator[av.VideoFrame]:
    """Every frame that can be decoded whole."""
    stream = container.streams.video[0]
    good = bad = 0
    try:
        for packet in container.demux(stream):
            try:
                frames = [] if packet.is_corrupt else stream.decode(packet)
            except av.FFmpegError:
                frames, bad = [], bad + 1
            whole = [frame for frame in frames if not frame.is_corrupt]
            good, bad = good + len(whole), bad + packet.is_corrupt + len(frames) - len(whole)
            yield from whole
    except av.FFmpegError as error:
        notes.append(f"{path} cannot be read beyond frame {good - 1} ({error.strerror})")
        yield from stream.decode(None)
    if bad:
        notes.append(f"{bad} damaged frame(s) of {path} were left out")
    if good + bad < stream.frames:
        notes.append(f"{path} announces {stream.frames} frames and holds {good + bad}")


def _grey(frame: av.VideoFrame) -> np.ndarray:
    """Full-range grey. YUV that does not say otherwise is limited-range, as players take it."""
    form = frame.format
    if form.is_rgb or form.has_palette:
        deep = form.is_rgb and form.components[0].bits > 8
        return luma(frame.to_ndarray(format="rgb48le" if deep else "rgb24"))
    full = form.name.startswith(("gray", "yuvj", "ya")) or frame.color_range == ColorRange.JPEG
    return frame.to_ndarray(
        format="gray16le" if form.components[0].bits > 8 else "gray",
        src_color_range=ColorRange.JPEG if full else ColorRange.MPEG,
        dst_color_range=ColorRange.JPEG,
    )
