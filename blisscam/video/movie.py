"""Video files, and Radiance and PFM pictures, through PyAV."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import av
import cv2
import numpy as np
from av.container import InputContainer
from av.video.reformatter import ColorRange

from blisscam.errors import BlisscamError
from blisscam.video.clip import MAX_INPUT_PIXELS, Clip, Frame, check_size, luma
from blisscam.video.decoding import whole_frames
from blisscam.video.geometry import Geometry
from blisscam.video.raw import RAW_REMEDY

ASSUMED_FPS = 25
_GUESSES = {"bin", "xbin", "adf", "idf", "tty", "cdg", "rawvideo"}
"""Formats that FFmpeg wrongly detects in almost any bytes. Most of them are text art."""
_BARE = {"h264", "hevc", "vvc", "m4v", "mpegvideo", "obu", "av1", "h263", "h261", "vc1"}
"""Streams with no container. Only their own headers can give a rate."""
_UNTIMED = {"mjpeg", "mjpeg_2000"}
MOST_ASPECT = 4
"""No camera has pixels this much wider than tall, or taller than wide."""
ASPECT_TAG, UPSIDE_DOWN_TAG = "BLISSCAM_PIXEL_ASPECT", "BLISSCAM_UPSIDE_DOWN"
"""The tags in which our own recordings store their geometry."""


def open_movie(path: Path, fps: float | None, colour: bool = False) -> Clip:
    """Times come from the file unless ``fps`` is given."""
    try:
        # An absolute path, so that FFmpeg never takes a name with a colon for a URL.
        limits = {"protocol_whitelist": "file", "max_pixels": str(MAX_INPUT_PIXELS)}
        read = partial(av.open, str(path.resolve()), "r", options=limits, metadata_errors="ignore")
        container = read()
        if container.format.name == "mpjpeg":
            # That reader trusts each part's stated length, and stops at the first wrong one.
            container.close()
            container = read(format="mjpeg")
    except av.FFmpegError as error:
        raise BlisscamError(
            f"{path} cannot be read as a video ({error.strerror}); "
            f"give a video, a folder of images, a .npy stack or `demo`, or {RAW_REMEDY}"
        ) from None
    if container.format.name in _GUESSES:
        container.close()
        raise BlisscamError(f"{path} has no header that we know; {RAW_REMEDY}")
    if not container.streams.video:
        container.close()
        raise BlisscamError(
            f"{path} has no video stream; give a file with pictures in it, or {RAW_REMEDY}"
        )
    stream = container.streams.video[0]
    notes: list[str] = []
    if stream.codec_context is None or not stream.width:
        container.close()
        raise BlisscamError(
            f"{path} has no pictures of a known kind and of at most {MAX_INPUT_PIXELS:,} pixels; "
            + RAW_REMEDY
        )
    check_size(path, stream.width, stream.height)
    return Clip(_frames(container, path, fps, notes, colour), stream.frames or None, notes)


def _frames(
    container: InputContainer, path: Path, fps: float | None, notes: list[str], colour: bool
) -> Iterator[Frame]:
    """The frames, scaled to the first frame's size, with times that never go backwards."""

    def warn(note: str) -> None:
        if note not in notes:
            notes.append(note)

    with container:
        stream, kind = container.streams.video[0], container.format.name
        rate, period = fps, 1 / float(stream.guessed_rate or ASSUMED_FPS)
        index, last, start = 0, 0.0, None
        for damaged, frame in whole_frames(container, path, notes):
            turns = round(frame.rotation / 90)
            image = np.rot90(_pixels(frame, colour), turns)
            if not index:
                size, geometry = image.shape[1::-1], _geometry(stream, turns, path, notes)
                if not fps and (kind in _BARE | _UNTIMED or kind.endswith("_pipe")):
                    rate = _stream_rate(container, path, notes)
                period = 1 / rate if rate else period
                last = -period
            if image.shape[1::-1] != size:
                warn(f"{path} changes its size; all of it is scaled to {size[0]}x{size[1]}")
                shrink = image.shape[1] > size[0]
                method = cv2.INTER_AREA if shrink else cv2.INTER_LINEAR
                image = cv2.resize(image, size, interpolation=method)
            if frame.interlaced_frame:
                warn(
                    f"{path} is interlaced, so a moving pupil has a combed edge; deinterlace it "
                    "first, as FFmpeg's yadif filter does"
                )
            index += damaged + 1
            if rate or frame.time is None:
                time = (index - 1) / (rate or 1 / period)
            else:
                if start is None:
                    start = frame.time - damaged * period
                elif frame.time - start < last:
                    warn(f"the times of {path} go back, so they are counted on from there")
                    start = frame.time - last - (damaged + 1) * period
                time = frame.time - start
            for between in np.linspace(last, time, damaged + 2)[1:-1].tolist():
                yield Frame(np.zeros_like(image), max(between, 0), geometry, damaged=True)
            yield Frame(image, last := time, geometry)


def _geometry(stream: av.VideoStream, turns: int, path: Path, notes: list[str]) -> Geometry:
    aspect, tags = float(stream.sample_aspect_ratio or 1), stream.container.metadata
    with suppress(KeyError, ValueError):
        aspect = float(tags[ASPECT_TAG])
    if not 1 / MOST_ASPECT <= aspect <= MOST_ASPECT:
        notes.append(f"{path} gives a pixel aspect of {aspect:g}, which is taken for a mistake")
        aspect = 1.0
    return Geometry(1 / aspect if turns % 2 else aspect, tags.get(UPSIDE_DOWN_TAG) == "1")


def _stream_rate(container: InputContainer, path: Path, notes: list[str]) -> float:
    """A bare stream's frame rate. Call this after a frame has been decoded.

    FFmpeg's own time stamps for such a stream assume 25 frames/s, whatever its header says.
    """
    stream = container.streams.video[0]
    if container.format.name in _BARE and (own := stream.codec_context.framerate):
        return float(own)
    notes.append(
        f"{path} has no frame rate, so {ASSUMED_FPS} is assumed; give the true one with --fps"
    )
    return ASSUMED_FPS


def _pixels(frame: av.VideoFrame, colour: bool) -> np.ndarray:
    """In full range. YUV that does not say otherwise is limited-range, as players take it."""
    form = frame.format
    if re.fullmatch("(gray|gbrp)f32[lb]e", form.name):  # FFmpeg's conversions would clip at 1.
        return frame.to_ndarray() if colour else luma(frame.to_ndarray())
    if form.is_rgb or form.has_palette or (colour and len(form.components) > 2):
        deep = not form.has_palette and form.components[0].bits > 8
        rgb = frame.to_ndarray(format="rgb48le" if deep else "rgb24")
        return rgb if colour else luma(rgb)
    full = form.name.startswith(("gray", "yuvj", "ya")) or frame.color_range == ColorRange.JPEG
    return frame.to_ndarray(
        format="gray16le" if form.components[0].bits > 8 else "gray",
        src_color_range=ColorRange.JPEG if full else ColorRange.MPEG,
        dst_color_range=ColorRange.JPEG,
    )
