"""One clip, and ways to write it and read it back."""

import io
from fractions import Fraction

import av
import numpy as np
from PIL import Image

from blisscam.video.fit import Fit
from blisscam.video.sources import open_clip
from golden.config import Config

# An odd width, so that decoders pad their rows; every level from 0 to 255 occurs.
PICTURES = (np.arange(11 * 27 * 37).reshape(11, 27, 37) * 7 % 256).astype(np.uint8)
SAME_SIZE = Config(width=37, height=27)


def on_sensor(path, bits=None):
    images = [frame.image for frame in open_clip(str(path), frames=None).frames]
    fit = Fit.plan(images[0], SAME_SIZE, bits=bits)
    return np.array([fit.to_sensor(image) for image in images])


def write_movie(path, frames, codec, times=None, options=None):
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate=25, options=options)
        stream.width, stream.height, stream.pix_fmt = (
            frames[0].width,
            frames[0].height,
            frames[0].format.name,
        )
        stream.codec_context.color_range = frames[0].color_range
        for index, frame in enumerate(frames):
            frame.pts, frame.time_base = times[index] if times else index, Fraction(1, 25)
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path


def grey_frames():
    return [av.VideoFrame.from_ndarray(picture, "gray") for picture in PICTURES]


def jpegs():
    for picture in PICTURES:
        Image.fromarray(picture).save(coded := io.BytesIO(), "jpeg")
        yield coded.getvalue()


def write_mjpeg(path):
    if path.suffix == ".mjpeg":
        path.write_bytes(b"".join(jpegs()))
        return path
    with av.open(str(path), "w") as container:
        stream = container.add_stream("mjpeg", rate=25, width=37, height=27, pix_fmt="yuvj444p")
        for index, packet in enumerate(map(av.Packet, jpegs())):
            packet.stream, packet.pts, packet.dts = stream, index, index
            packet.time_base = Fraction(1, 25)
            container.mux(packet)
    return path
