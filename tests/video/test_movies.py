import io
import struct

import av
import numpy as np
import pytest
from PIL import Image

from blisscam.video.sources import open_clip
from tests.video.pictures import (
    PICTURES,
    grey_frames,
    jpegs,
    on_sensor,
    write_mjpeg,
    write_movie,
)


def yuv_frames(lumas, color_range):
    frames = [
        av.VideoFrame.from_ndarray(np.stack([y, *[np.full_like(y, 128)] * 2]), "yuv444p")
        for y in lumas
    ]
    for frame in frames:
        frame.color_range = color_range
    return frames


@pytest.mark.parametrize(
    ("name", "codec"), [("a.mkv", "ffv1"), ("a b:é.AVI", "ffv1"), ("a.mp4", "png")]
)
def test_lossless_movies(tmp_path, name, codec):
    assert np.array_equal(on_sensor(write_movie(tmp_path / name, grey_frames(), codec)), PICTURES)


@pytest.mark.parametrize("color_range", [0, 1, 2], ids=["unmarked", "limited", "full"])
def test_yuv_gives_the_full_range_picture(tmp_path, color_range):
    lumas = PICTURES if color_range == 2 else np.rint(16 + PICTURES * (219 / 255)).astype(np.uint8)
    got = on_sensor(write_movie(tmp_path / "a.mkv", yuv_frames(lumas, color_range), "ffv1"))
    assert np.abs(got - PICTURES.astype(int)).max() <= (color_range != 2)


def test_times_come_from_the_file(tmp_path):
    times = [5, 6, 7, 10, 11, 20, 21, 22, 23, 24, 30]
    clip = open_clip(
        str(write_movie(tmp_path / "a.mkv", grey_frames(), "ffv1", times)), frames=None
    )
    assert [frame.time for frame in clip.frames] == pytest.approx([(t - 5) / 25 for t in times])


def test_a_cut_movie_gives_its_whole_frames_and_says_so(tmp_path, run):
    path = write_movie(tmp_path / "a.avi", grey_frames(), "rawvideo")
    path.write_bytes(path.read_bytes()[: -4 * PICTURES[0].size])
    assert np.array_equal(on_sensor(path), PICTURES[:7])
    assert "announces 11 frames" in run(path).err


@pytest.mark.parametrize("name", ["a.mjpeg", "a.avi", "a.mkv", "a.MOV"])
def test_mjpeg_gives_the_pictures_of_its_jpegs(tmp_path, name):
    """Two JPEG decoders may differ by a level."""
    expected = np.array([Image.open(io.BytesIO(coded)) for coded in jpegs()], int)
    assert np.abs(on_sensor(write_mjpeg(tmp_path / name)) - expected).max() <= 1


@pytest.mark.parametrize("turns", [1, 2, 3])
def test_a_phone_video_is_turned_upright(tmp_path, turns):
    """The track's matrix says how far a player must turn the stored picture clockwise."""
    stored = [av.VideoFrame.from_ndarray(np.rot90(p, turns).copy(), "gray") for p in PICTURES]
    data = bytearray(write_movie(tmp_path / "a.mp4", stored, "png").read_bytes())
    cos, sin = (1, 0, -1, 0)[turns] << 16, (0, 1, 0, -1)[turns] << 16
    struct.pack_into(">5i", data, data.rindex(b"tkhd") + 44, cos, sin, 0, -sin, cos)
    (tmp_path / "a.mp4").write_bytes(data)
    assert np.array_equal(on_sensor(tmp_path / "a.mp4"), PICTURES)


@pytest.mark.parametrize("count", [0, 3, 2**30])
def test_a_wrong_frame_count_in_the_header_changes_nothing(tmp_path, count):
    data = bytearray(write_movie(tmp_path / "a.avi", grey_frames(), "ffv1").read_bytes())
    for at in (data.index(b"avih") + 24, data.index(b"strh") + 40):
        assert struct.unpack_from("<I", data, at) == (len(PICTURES),)
        struct.pack_into("<I", data, at, count)
    (tmp_path / "a.avi").write_bytes(data)
    assert np.array_equal(on_sensor(tmp_path / "a.avi"), PICTURES)
