"""Video files, and Radiance and PFM pictures, through PyAV."""

import re
from collections.abc import Iterator
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer
from av.video.reformatter import ColorRange

from blisscam.errors import BlisscamError
from blisscam.video.clip import MAX_INPUT_PIXELS, Clip, Frame, check_size, luma
from blisscam.video.raw import RAW_REMEDY

ASSUMED_FPS = 25
_GUESSES = {"bin", "xbin", "adf", "idf", "tty", "cdg", "rawvideo"}
"""FFmpeg takes nearly any bytes for one of these, most of them text art."""
_BARE = {"h264", "hevc", "vvc", "m4v", "mpegvideo", "obu", "av1", "h263", "h261", "vc1"}
"""Streams with no container. Only their own headers can give a rate."""
_UNTIMED = {"mjpeg", "mpjpeg", "mjpeg_2000"}


def open_movie(path: Path, fps: float | None, colour: bool = False) -> Clip:
    """Times come from the file unless ``fps`` is given."""
    try:
        # An absolute path, so that FFmpeg never takes a name with a colon for a URL.
        limits = {"protocol_whitelist": "file", "max_pixels": str(MAX_INPUT_PIXELS)}
        container = av.open(str(path.resolve()), options=limits, metadata_errors="ignore")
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
    stream.codec_context.options = {"max_pixels": str(MAX_INPUT_PIXELS)}
    return Clip(_frames(container, path, fps, notes, colour), stream.frames or None, notes)


def _frames(
    container: InputContainer, path: Path, fps: float | None, notes: list[str], colour: bool
) -> Iterator[Frame]:
    with container:
        stream = container.streams.video[0]
        kind, rate, first, combed = container.format.name, fps, None, False
        for index, frame in enumerate(_decoded(container, path, notes)):
            if not index and not fps and (kind in _BARE | _UNTIMED or kind.endswith("_pipe")):
                rate = _stream_rate(container, path, notes)
            if frame.interlaced_frame and not combed:
                combed = True
                notes.append(
                    f"{path} is interlaced, so a moving pupil has a combed edge; deinterlace it "
                    "first, as FFmpeg's yadif filter does"
                )
            time = frame.time
            if rate or time is None:
                time = index / (rate or float(stream.guessed_rate or ASSUMED_FPS))
            first = time if first is None else first
            yield Frame(np.rot90(_pixels(frame, colour), round(frame.rotation / 90)), time - first)


def _stream_rate(container: InputContainer, path: Path, notes: list[str]) -> float:
    """Ask once a frame is decoded. FFmpeg times such streams at 25 frames/s, whatever they say."""
    stream = container.streams.video[0]
    if container.format.name in _BARE and (own := stream.codec_context.framerate):
        return float(own)
    notes.append(
        f"{path} has no frame rate, so {ASSUMED_FPS} is assumed; give the true one with --fps"
    )
    return ASSUMED_FPS


def _decoded(container: InputContainer, path: Path, notes: list[str]) -> Iterator[av.VideoFrame]:
    """Every frame that can be decoded whole."""
    stream = container.streams.video[0]
    good, bad, end, unread = 0, 0, 0.0, 0
    try:
        for packet in container.demux(stream):
            try:
                cut = packet.is_corrupt or _is_cut(packet)
                frames = [] if cut else stream.decode(packet)
            except av.FFmpegError:
                frames, cut = [], True
            whole = [frame for frame in frames if not frame.is_corrupt]
            good, bad = good + len(whole), bad + cut + len(frames) - len(whole)
            end = max([end, *(frame.time or 0 for frame in whole)])
            if packet.pos and container.format.name == "yuv4mpegpipe":  # It drops a cut frame.
                unread = (container.size or 0) - packet.pos - packet.size
            yield from whole
    except av.FFmpegError as error:
        notes.append(f"{path} cannot be read beyond frame {good - 1} ({error.strerror})")
        yield from stream.decode(None)
    if bad := bad + (unread > 0):
        notes.append(f"{bad} damaged frame(s) of {path} were left out")
    if good + bad < stream.frames:
        notes.append(f"{path} announces {stream.frames} frames and holds {good + bad}")
    elif container.format.name.startswith("matroska") and len(container.streams) == 1:
        # Matroska gives no count of frames, only the time at which the last ends.
        announced = (container.duration or 0) / av.time_base
        if announced - end > 1.5 * max(1 / (stream.guessed_rate or 30), end / max(good, 1)):
            notes.append(f"{path} announces {announced:.2f} s and ends at {end:.2f} s")


def _is_cut(packet: av.Packet) -> bool:
    """FFmpeg fills in the missing end of a JPEG or a GIF, and does not say so."""
    codec = packet.size and packet.stream.codec_context.name
    if codec == "gif":
        return not bytes(packet).endswith((b"\0", b"\0;"))
    return codec == "mjpeg" and b"\xff\xd9" not in bytes(packet)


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
