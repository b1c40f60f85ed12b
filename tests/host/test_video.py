from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image

from blisscam.errors import BlisscamError
from blisscam.video.fit import Fit
from blisscam.video.sources import open_clip
from golden.config import Config
from golden.roi import Roi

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


def yuv_frames(lumas, color_range):
    frames = [
        av.VideoFrame.from_ndarray(np.stack([y, *[np.full_like(y, 128)] * 2]), "yuv444p")
        for y in lumas
    ]
    for frame in frames:
        frame.color_range = color_range
    return frames


@pytest.mark.parametrize(
    ("suffix", "mode"),
    [
        ("png", "L"),
        ("PNG", "RGB"),
        ("png", "RGBA"),
        ("png", "P"),
        ("png", "LA"),
        ("tif", "L"),
        ("pgm", "L"),
        ("bmp", "RGB"),
    ],
)
def test_folders_of_images(tmp_path, suffix, mode):
    for index, picture in enumerate(PICTURES):
        Image.fromarray(picture).convert(mode).save(tmp_path / f"{index}.{suffix}")
    for stray in ("Thumbs.db", "._1.png", "notes.txt"):
        (tmp_path / stray).write_text("x")
    assert np.array_equal(on_sensor(tmp_path), PICTURES)


def test_a_tiff_with_many_pages(tmp_path):
    first, *rest = map(Image.fromarray, PICTURES)
    first.save(tmp_path / "a.tiff", save_all=True, append_images=rest)
    assert np.array_equal(on_sensor(tmp_path / "a.tiff"), PICTURES)


@pytest.mark.parametrize(
    "stack",
    [
        PICTURES,
        np.asfortranarray(PICTURES),
        PICTURES[..., None],
        np.stack([PICTURES] * 3, -1),
        PICTURES.astype(np.float32) / 255,
    ],
    ids=["plain", "fortran", "one colour", "rgb", "float"],
)
def test_stacks(tmp_path, stack):
    np.save(tmp_path / "a.npy", stack)
    assert np.array_equal(on_sensor(tmp_path / "a.npy"), PICTURES)


@pytest.mark.parametrize("bits", [10, 12, 16])
def test_deep_data_keeps_its_top_ten_bits(tmp_path, bits):
    codes = 4 * PICTURES.astype(np.uint16) + 1
    for index, picture in enumerate(codes):
        Image.fromarray(picture << bits - 10).save(tmp_path / f"{index}.png")
    assert np.array_equal(on_sensor(tmp_path, bits), codes)
    if bits == 16:
        assert np.array_equal(on_sensor(tmp_path), codes)
    else:
        with pytest.raises(BlisscamError, match="--input-bits"):
            on_sensor(tmp_path)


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


def test_a_picture_keeps_its_aspect_ratio_and_all_of_itself():
    fit = Fit.plan(np.zeros((240, 320), np.uint8), Config())
    assert fit.picture == Roi(53, 0, 585, 399)
    placed = fit.to_sensor(np.full((240, 320), 200, np.uint8))
    assert placed.sum() == placed[fit.picture.slices].sum() == 200 * fit.picture.area


def test_what_cannot_be_read_is_refused(refused, tmp_path):
    def check(message, name):
        refused(message, "run", tmp_path / name, "--engine", "golden", "--out", tmp_path / "out")

    check("does not exist", "nothing.mp4")
    (tmp_path / "empty").mkdir()
    check("holds no images", "empty")
    for name, message in (
        ("a.mp4", "as a video"),
        ("a.npy", "not a whole .npy"),
        ("a.png", "as an image"),
    ):
        (tmp_path / name).write_bytes(b"junk" * 99)
        check(message, name)
    for stack, message in (
        (np.zeros(9), "[frame, row, column]"),
        (np.zeros((0, 9, 9), np.uint8), "no frame"),
        (np.full((1, 9, 9), np.nan), "outside 0 to 1"),
        (np.array([[[None]]]), "of numbers"),
    ):
        np.save(tmp_path / "b.npy", stack)
        check(message, "b.npy")
    for index, side in enumerate((20, 30)):
        Image.new("L", (side, side)).save(tmp_path / "empty" / f"{index}.png")
    check("one size", "empty")
    assert len((tmp_path / "out" / "track.csv").read_text().splitlines()) == 2
