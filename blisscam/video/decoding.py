"""Decodes a video's frames, and detects those that are damaged."""

from collections.abc import Iterator
from pathlib import Path

import av
from av.container import InputContainer

from blisscam.video.clip import MAX_INPUT_PIXELS

_START, _SCAN, _END = b"\xff\xd8", b"\xff\xda", b"\xff\xd9"
"""JPEG's markers."""
_NO_CODE = b"\xff\0" * 8
"""A run of ones, which is no Huffman code of any JPEG."""
_NOT_VALID = "are damaged, so their rows are not valid"


def whole_frames(
    container: InputContainer, path: Path, notes: list[str]
) -> Iterator[tuple[int, av.VideoFrame]]:
    """Yields each undamaged frame, with the number of damaged frames just before it.

    A frame that is predicted from a damaged one is damaged too, up to the next key frame.
    """
    stream = container.streams.video[0]
    stream.codec_context.options = {"max_pixels": str(MAX_INPUT_PIXELS)}
    if stream.codec_context.name == "mjpeg":  # Otherwise it only logs the damage.
        stream.codec_context.options["err_detect"] = "explode"
    count, bad, end, unread = 0, 0, 0.0, 0
    waiting: list[int] = []  # The time stamps of damaged frames that no whole one has followed.
    try:
        for packet in container.demux(stream):
            frames, lost = _decode(packet, container.format.name)
            for frame in frames:
                stamp = frame.pts or 0
                before = sum(other <= stamp for other in waiting)
                if frame.is_corrupt or (before and not frame.key_frame):
                    waiting.append(stamp)
                    continue
                waiting = [other for other in waiting if other > stamp]
                count, bad, end = count + before + 1, bad + before, max(end, frame.time or 0)
                if before:  # Now, since the run may stop before the file ends.
                    notes[:] = [note for note in notes if not note.endswith(_NOT_VALID)]
                    notes.append(f"{bad} frame(s) of {path} {_NOT_VALID}")
                yield before, frame
            waiting += [packet.pts or 0] * lost
            if packet.pos and container.format.name == "yuv4mpegpipe":  # It drops a cut frame.
                unread = (container.size or 0) - packet.pos - packet.size
    except av.FFmpegError as error:
        notes.append(f"{path} cannot be read beyond frame {count - 1} ({error.strerror})")
        yield from ((0, frame) for frame in stream.decode(None) if not waiting)
    if last := len(waiting) + (unread > 0):
        notes.append(f"{last} damaged frame(s) at the end of {path} were left out")
    if count + last < stream.frames:
        notes.append(f"{path} announces {stream.frames} frames and holds {count + last}")
    elif container.format.name.startswith("matroska") and len(container.streams) == 1:
        # Matroska gives no count of frames, only the time at which the last ends.
        announced = (container.duration or 0) / av.time_base
        if announced - end > 1.5 * max(1 / (stream.guessed_rate or 30), end / max(count, 1)):
            notes.append(f"{path} announces {announced:.2f} s and ends at {end:.2f} s")


def _decode(packet: av.Packet, kind: str) -> tuple[list[av.VideoFrame], int]:
    """The frames that come out, and how many are lost in the packet.

    FFmpeg fills in the missing end of a JPEG or a GIF, and does not say so.
    """
    stream, headless = packet.stream, 0
    codec = packet.size and stream.codec_context.name
    # A transport stream also sets that flag where two recordings were joined.
    if packet.is_corrupt and kind != "mpegts":
        return [], 1
    if codec == "gif" and not bytes(packet).endswith((b"\0", b"\0;")):
        return [], 1
    if codec == "mjpeg":
        data = bytes(packet)
        if (end := data.find(_END, _scan_start(data))) < 0:
            return [], 1
        if kind in ("mjpeg", "jpeg_pipe"):  # A JPEG that has lost its start joins the one before.
            headless = data.count(_END, end + 2)
        # A whole scan ends before these bytes. One that has lost some runs into them, and fails.
        guarded = av.Packet(data[:end] + _NO_CODE + data[end:])
        guarded.pts, guarded.time_base = packet.pts, stream.time_base
        packet = guarded
    try:
        return stream.decode(packet), headless
    except av.FFmpegError:
        return [], 1 + headless


def _scan_start(jpeg: bytes) -> int:
    """After the header's segments, which may hold any bytes, even a whole thumbnail."""
    at = jpeg.find(_START) + 2
    while jpeg[at : at + 1] == b"\xff" and jpeg[at : at + 2] != _SCAN:
        padding = jpeg[at + 1 : at + 2] == b"\xff"
        at += 1 if padding else 2 + int.from_bytes(jpeg[at + 2 : at + 4])
    return at
